#include "pipeline/stale_sources.hpp"

#include <algorithm>

#include "record/text.hpp"

namespace penstock {
namespace {

/// A few late versions are ordinary.
constexpr std::int64_t suspicious_streak = 10;
/// Senders choose the names.
constexpr std::size_t most_sources = 1000;

}  // namespace

std::string stale_sources::finding::remedy() const {
    return fmt::format(
        "the last {} records from source \"{}\" for known ids were all older than the target's, "
        "and were dropped; if its seq has started again, run `penstock reset \"{}\"{}` and have "
        "it send them again",
        dropped, excerpt(source), excerpt(source),
        epochs_needed > 1 ? fmt::format(" --by {}", epochs_needed) : "");
}

void stale_sources::note_stale(const std::string& source, std::int64_t epochs_behind) {
    const std::scoped_lock lock(mutex_);
    if (by_source_.size() >= most_sources && !by_source_.contains(source)) {
        return;
    }
    has_any_ = true;
    auto& own = by_source_.try_emplace(source, finding{source}).first->second;
    own.epochs_needed =
        std::max(own.epochs_needed - 1, std::min<std::int64_t>(epochs_behind, INT64_MAX - 1)) + 1;
    if (++own.dropped == suspicious_streak) {
        log_.warning(fmt::format("pipeline \"{}\": {}", pipeline_, own.remedy()));
    }
}

void stale_sources::note_fresh(const std::string& source) {
    if (has_any_) {
        const std::scoped_lock lock(mutex_);
        by_source_.erase(source);
        has_any_ = !by_source_.empty();
    }
}

std::vector<stale_sources::finding> stale_sources::findings() const {
    const std::scoped_lock lock(mutex_);
    std::vector<finding> found;
    for (const auto& [source, each] : by_source_) {
        if (each.dropped >= suspicious_streak) {
            found.push_back(each);
        }
    }
    return found;
}

}  // namespace penstock
