#include "pipeline/registrar.hpp"

#include <algorithm>

#include <absl/container/flat_hash_map.h>

#include "record/text.hpp"
#include "resequencer/registration.hpp"

namespace penstock {
namespace {

constexpr std::size_t sweep_size = 10'000;

}  // namespace

std::vector<registration> highest_of(const std::vector<flight*>& flights, bool keeps_place,
                                     wall_time now, duration timeout) {
    std::vector<registration> highest;
    absl::flat_hash_map<std::string_view, std::size_t> places;
    for (const auto* each : flights) {
        if (!keeps_place && !each->item.version.seq) {
            continue;
        }
        auto own = registration_of(each->item, keeps_place, now, timeout);
        const auto [place, is_new] = places.emplace(each->item.root(), highest.size());
        if (is_new) {
            highest.push_back(std::move(own));
        } else if (highest[place->second].rank <= own.rank) {
            highest[place->second] = std::move(own);
        }
    }
    return highest;
}

registrar::registrar(assembly& parts, const mailbox& inbox,
                     std::function<void(std::vector<flight*>)> registered)
    : parts_(parts),
      inbox_(inbox),
      ledgers_(inbox, parts.counts, "the ledger of a later gate"),
      registered_(std::move(registered)) {}

void registrar::add(std::vector<flight*> flights) {
    batches_.push_back(std::move(flights));
    if (batches_.size() == 1) {
        write(0);
    }
}

void registrar::write(std::size_t gate) {
    const auto& [marks, timeout] = parts_.owed.at(gate);
    marks->add(highest_of(batches_.front(), !parts_.plan.wiring.is_mirror, inbox_.date(), timeout),
               inbox_.reply<outcome>([this, gate](const outcome& result) {
                   if (!ledgers_.worked(result, pause_, [this, gate] { write(gate); })) {
                       return;
                   }
                   if (gate + 1 < parts_.owed.size()) {
                       write(gate + 1);
                       return;
                   }
                   registered_(std::move(batches_.front()));
                   batches_.pop_front();
                   if (!batches_.empty()) {
                       write(0);
                   }
               }));
}

registration_sweeper::registration_sweeper(assembly& parts, const mailbox& inbox, duration timeout)
    : parts_(parts), inbox_(inbox), timeout_(timeout) {
    wait();
}

void registration_sweeper::wait() {
    using namespace std::chrono_literals;
    pause_ = inbox_.after(std::clamp<duration>(timeout_ / 4, 100ms, 1min), [this] { sweep(); });
}

void registration_sweeper::sweep() {
    const auto on_taken = [this](const outcome& result, std::vector<registration> expired) {
        if (!result.ok() || expired.empty()) {
            wait();
            return;
        }
        std::vector<std::string> ids;
        std::ranges::transform(expired, std::back_inserter(ids), &registration::id);
        parts_.marks->load(
            std::move(ids),
            inbox_.reply<outcome, std::vector<stored_mark>>(
                [this, expired = std::move(expired)](const outcome& loaded, const auto& marks) {
                    report(expired, loaded.ok() ? marks : std::vector<stored_mark>(expired.size()));
                    sweep();
                }));
    };
    parts_.marks->take_expired(inbox_.date(), sweep_size,
                               inbox_.reply<outcome, std::vector<registration>>(on_taken));
}

void registration_sweeper::report(const std::vector<registration>& expired,
                                  const std::vector<stored_mark>& marks) {
    for (std::size_t i = 0; i < expired.size(); ++i) {
        // A mirror, or a replay, can register a version after it has passed.
        if (!marks[i].content.empty() &&
            rank_of(read_mark(marks[i].content).highest) >= expired[i].rank) {
            continue;
        }
        ++parts_.counts.expired;
        log_.warning(fmt::format(
            R"(pipeline "{}": the registration of "{}" with seq {} has expired: the record has not )"
            "come within {}; a pipeline before this one is stopped or behind, or the record was "
            "lost",
            parts_.plan.name, excerpt(expired[i].id), version_of(expired[i]).number(),
            option_type<duration>::show(timeout_)));
    }
}

}  // namespace penstock
