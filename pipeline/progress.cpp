#include "pipeline/progress.hpp"

namespace penstock {

progress::~progress() {
    for (auto& [number, each] : partitions_) {
        each.unfinished.clear_and_dispose(std::default_delete<flight>());
    }
}

flight& progress::add(std::unique_ptr<flight> read) {
    auto& own = partitions_[read->original.at.partition];
    own.next = read->original.at.offset + 1;
    own.unfinished.push_back(*read.release());
    return own.unfinished.back();
}

void progress::finish(flight& done) {
    std::default_delete<flight>()(&done);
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

}  // namespace penstock
