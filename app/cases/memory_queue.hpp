#pragma once

#include <limits>
#include <map>

#include "platform/queue/queue.hpp"

namespace penstock::cases {

/// Topics of one partition that keep all, for one thread. They are read through `log_of` alone.
class memory_queue final : public queue {
public:
    explicit memory_queue(const executor& clock) : clock_(clock) {}

    const std::vector<delivery>& log_of(const std::string& topic) const {
        return topics_.at(topic).messages;
    }

    void prepare(const std::vector<topic_plan>& topics) override {
        for (const auto& each : topics) {
            topics_.emplace(each.name, log{.id = std::ssize(topics_) + 1});
        }
    }

    std::size_t max_message_size(const std::string& /*topic*/) const override {
        return std::numeric_limits<std::size_t>::max();
    }

    void send(const std::string& topic, std::vector<message> messages,
              callback<std::vector<outcome>> done) override {
        auto& own = topics_.at(topic);
        for (auto& each : messages) {
            const place at{.log = own.id,
                           .layout = 1,
                           .offset = std::ssize(own.messages),
                           .timestamp = milliseconds_of(clock_.date())};
            own.messages.push_back({std::move(each), at});
        }
        done(std::vector<outcome>(messages.size()));
    }

    std::vector<std::int32_t> homes_of(const std::string& /*topic*/,
                                       std::string_view /*key*/) const override {
        return {0};
    }

    std::unique_ptr<consumer> subscribe(subscription /*wanted*/) override { refuse(); }
    std::vector<stretch> remaining(const std::string& /*topic*/,
                                   const std::string& /*group*/) override {
        refuse();
    }
    std::vector<group_member> members(const std::string& /*topic*/,
                                      const std::string& /*group*/) override {
        refuse();
    }
    void read(const std::string& /*topic*/, const stretch& /*wanted*/,
              const std::function<bool(delivery&&)>& /*take*/) override {
        refuse();
    }
    void free_before(const std::string& /*topic*/, std::int32_t /*partition*/,
                     std::int64_t /*end*/) override {
        refuse();
    }

private:
    struct log {
        std::int64_t id = 0;
        std::vector<delivery> messages;
    };

    [[noreturn]] static void refuse() {
        throw std::logic_error("the topics of a test can only be written");
    }

    const executor& clock_;
    std::map<std::string, log> topics_;
};

}  // namespace penstock::cases
