#include "platform/queue/kafka/consumer.hpp"

#include <algorithm>
#include <atomic>

#include "platform/queue/kafka/member.hpp"

namespace penstock::kafka {
namespace {

/// Far below any `max.poll.interval.ms`, and also the pause before a failed step is repeated.
constexpr duration longest_sleep{250};

/// Does the waiting for a member, rides out its outages, and replaces it when it is spent.
class kafka_consumer final : public consumer {
public:
    kafka_consumer(catalog& topics, subscription wanted)
        : topics_(topics), wanted_(std::move(wanted)) {}

    fetched poll(budget room, duration wait) override {
        for (const deadline until(wait);;) {
            auto result = step(room);
            if (!result.messages.empty() || !result.ends.empty() || woken_.exchange(false) ||
                until.passed()) {
                return result;
            }
            const auto patience = member_ ? member_->patience() : longest_sleep;
            bell_.wait(std::min({until.left(), longest_sleep, patience}));
        }
    }

    void commit(const std::vector<position>& positions) override {
        if (member_) {
            member_->commit(positions);
        }
    }

    void wake() override {
        woken_ = true;
        bell_.ring();
    }

private:
    fetched step(budget room) {
        try {
            if (member_ && member_->is_spent()) {
                member_.reset();
            }
            if (!member_) {
                member_.emplace(topics_, wanted_, rewound_, bell_);
            }
            return member_->step(room);
        } catch (const queue_unavailable& fault) {
            faults_.warning(fault.what());
            return {};
        } catch (...) {
            member_.reset();  // The other members get its partitions without delay.
            throw;
        }
    }

    catalog& topics_;
    subscription wanted_;
    log::throttle faults_;
    doorbell bell_;
    std::atomic<bool> woken_ = false;
    std::set<std::int32_t> rewound_;
    std::optional<member> member_;
};

}  // namespace

std::unique_ptr<consumer> open_consumer(catalog& topics, subscription wanted) {
    return std::make_unique<kafka_consumer>(topics, std::move(wanted));
}

}  // namespace penstock::kafka
