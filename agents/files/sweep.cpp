#include "agents/files/sweep.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "agents/files/names.hpp"

namespace penstock::files {
namespace {

/// So few files may always go, or the guard would hold at every other change to a small folder.
constexpr std::int64_t always_allowed = 10;

/// The remembered files, by what the scan says of them.
struct tally {
    std::int64_t known = 0;
    std::int64_t gone = 0;
    /// Of those gone, the ones whose content has not turned up elsewhere.
    std::int64_t lost = 0;
    bool lost_from_baseline = false;
    std::int64_t hidden = 0;
    std::string why_first_hidden;
};

tally count_files(pass& current) {
    tally counted;
    current.state.each_file([&](std::string_view path, const file_state& state) {
        ++counted.known;
        if (current.seen.has_file(path)) {
            return !current.stop.stop_requested();
        }
        if (auto why = current.seen.why_hidden(path); !why.empty()) {
            if (counted.hidden++ == 0) {
                counted.why_first_hidden = std::move(why);
            }
        } else {
            ++counted.gone;
            if (!current.seen.claim_arrival(state.content)) {
                ++counted.lost;
                counted.lost_from_baseline |= state.generation < current.since.generation;
            }
        }
        return !current.stop.stop_requested();
    });
    return counted;
}

/// Why the guard holds. Empty if it does not.
std::string objection(const pass& current, const tally& counted) {
    if (current.seen.is_empty() && counted.gone > 0) {
        return fmt::format("no file was found in \"{}\", so {} of {} known files would be deleted",
                           for_message(current.root), counted.gone, counted.known);
    }
    // New files must not water down the share, as when the agent is pointed at the wrong folder.
    const auto known =
        counted.lost_from_baseline ? std::max(current.since.files, counted.lost) : counted.known;
    const double percent = 100 * static_cast<double>(counted.lost) / static_cast<double>(known);
    if (counted.lost > always_allowed && percent > current.wanted.max_deletions.percent) {
        return fmt::format(
            "{} of {} known files ({:.3g}%) would be deleted, and max_deletions is {}%",
            counted.lost, known, percent, current.wanted.max_deletions.percent);
    }
    return "";
}

void delete_gone_files(pass& current) {
    current.state.each_file([&](std::string_view path, const file_state& state) {
        if (!current.seen.has_file(path) && current.seen.why_hidden(path).empty()) {
            current.out.erase(path, state);
        }
        return !current.stop.stop_requested();
    });
    current.out.flush();
}

void add_problem(pass_report& report, std::string_view text) {
    report.problem.append(report.problem.empty() ? "" : ". Also, ").append(text);
}

}  // namespace

void sweep(pass& current, bool guarded) {
    const auto counted = count_files(current);
    if (current.stop.stop_requested()) {
        return;
    }
    if (const auto why = guarded && counted.gone > 0 ? objection(current, counted) : "";
        !why.empty()) {
        add_problem(current.report,
                    fmt::format("{}; the guard against mass deletion has kept them all. If they "
                                "are meant to go, run `penstock run` once with "
                                "--allow-mass-deletion, or set allow_mass_deletion: true",
                                why));
    } else if (counted.gone > 0 || current.seen.has_arrivals()) {
        if (counted.gone > 0) {
            delete_gone_files(current);
        }
        if (!current.stop.stop_requested()) {
            current.state.write_baseline({.generation = current.since.generation + 1,
                                          .files = counted.known - counted.gone});
        }
    }
    if (counted.hidden > 0) {
        add_problem(current.report,
                    fmt::format("{} of the known files could not be checked and stay as they "
                                "were, the first because of {}",
                                counted.hidden, counted.why_first_hidden));
    }
}

}  // namespace penstock::files
