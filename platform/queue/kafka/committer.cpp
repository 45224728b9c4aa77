#include "platform/queue/kafka/committer.hpp"

#include <librdkafka/rdkafka.h>

#include "platform/queue/kafka/offsets.hpp"

namespace penstock::kafka {
namespace {

constexpr duration spacing{25};
constexpr duration retry_pause{250};

}  // namespace

committer::committer(const client& via, std::string topic, rd_kafka_queue_s* replies)
    : via_(via), topic_(std::move(topic)), replies_(replies) {}

void committer::reset(const std::vector<position>& owned, std::int64_t log) {
    log_ = log;
    changed_ = false;
    latest_.clear();
    for (const auto& each : owned) {
        latest_[each.partition] = -1;
    }
}

void committer::note(const std::vector<position>& positions) {
    for (const auto& [partition, next] : positions) {
        if (const auto found = latest_.find(partition); found != latest_.end()) {
            changed_ = std::exchange(found->second, next) != next || changed_;
        }
    }
}

void committer::send_if_due() {
    if (changed_ && under_way_ == 0 && next_.passed()) {
        flush();
    }
}

void committer::flush() {
    // Partitions that were lost may have another owner, whose commits this would undo.
    if (!std::exchange(changed_, false) || rd_kafka_assignment_lost(via_.get()) != 0) {
        return;
    }
    const auto note = log_note(log_);
    partition_list offsets;
    for (const auto& [partition, next] : latest_) {
        if (next >= 0) {
            offsets.add(topic_, partition, next, note);
        }
    }
    if (!offsets.items().empty() &&
        rd_kafka_commit_queue(via_.get(), offsets.get(), replies_, nullptr, nullptr) == 0) {
        ++under_way_;
        next_ = deadline(spacing);
    }
}

void committer::on_result(const event& result) {
    --under_way_;
    const int code = commit_error(result);
    if (code == 0) {
        return;
    }
    changed_ = true;
    next_ = deadline(retry_pause);
    if (code != RD_KAFKA_RESP_ERR_REBALANCE_IN_PROGRESS) {
        via_.home().warn(
            fmt::format("cannot commit in topic \"{}\": {}", topic_, via_.explain(code)));
    }
}

duration committer::patience() const {
    return changed_ && under_way_ == 0 ? next_.left() : duration::max();
}

}  // namespace penstock::kafka
