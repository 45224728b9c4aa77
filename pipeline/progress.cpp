#include "pipeline/progress.hpp"

#include <utility>

namespace penstock {

flight& progress::add(std::unique_ptr<flight> read) {
    auto& own = partitions_[read->original.at.partition];
    own.next = read->original.at.offset + 1;
    used_ += {1, read->size};
    return own.unfinished.add(std::move(read));
}

void progress::finish(flight& done) {
    lend({1, done.size});
    flight_owner::remove(done);
}

void progress::skip_to(position end) {
    partitions_[end.partition].next = end.next;
    has_news_ = true;
}

void progress::lend(budget room) {
    used_ -= room;
    report_.freed += room;
    has_news_ = true;
}

void progress::retake(budget room) {
    used_ += room;
    report_.retaken += room;
    has_news_ = true;
}

std::vector<position> progress::committable() const {
    std::vector<position> positions;
    positions.reserve(partitions_.size());
    for (const auto& [number, each] : partitions_) {
        positions.push_back({number, each.unfinished.empty()
                                         ? each.next
                                         : each.unfinished.front().original.at.offset});
    }
    return positions;
}

std::optional<progress_report> progress::take_report() {
    if (!std::exchange(has_news_, false)) {
        return std::nullopt;
    }
    report_.committable = committable();
    return std::exchange(report_, {});
}

}  // namespace penstock
