#pragma once

#include <algorithm>
#include <functional>
#include <iterator>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "context/delivery/transport.hpp"
#include "tests/support/mongo.hpp"

namespace penstock::testing {

/// Stands for all receivers. It answers by a rule, or where that gives nothing, when told to.
class fake_transport final : public context::transport {
public:
    using rule = std::function<std::optional<context::attempt>(const context::notification&)>;

    void send(const context::notification& item, callback<context::attempt> done) override {
        const std::scoped_lock lock(mutex_);
        consider(item, std::move(done));
    }

    void answer_by(rule next) {
        const std::scoped_lock lock(mutex_);
        rule_ = std::move(next);
        for (auto& [item, done] : std::exchange(open_, {})) {
            consider(item, std::move(done));
        }
    }

    void answer_all(const std::optional<context::attempt>& result) {
        answer_by([result](const auto&) { return result; });
    }

    std::size_t unanswered() {
        const std::scoped_lock lock(mutex_);
        return open_.size();
    }

    std::vector<context::notification> accepted() {
        const std::scoped_lock lock(mutex_);
        return accepted_;
    }

    /// The ids that it has accepted, once there are `count`.
    std::vector<std::string> await(std::size_t count) {
        EXPECT_TRUE(eventually([&] { return accepted().size() >= count; }));
        std::vector<std::string> all;
        std::ranges::transform(accepted(), std::back_inserter(all), &context::notification::id);
        return all;
    }

private:
    void consider(const context::notification& item, callback<context::attempt> done) {
        const auto result = rule_(item);
        if (!result) {
            open_.emplace_back(item, std::move(done));
            return;
        }
        if (result->ok()) {
            accepted_.push_back(item);
        }
        done(*result);
    }

    std::mutex mutex_;
    rule rule_ = [](const auto&) { return context::attempt{{}, 200}; };
    std::vector<std::pair<context::notification, callback<context::attempt>>> open_;
    std::vector<context::notification> accepted_;
};

}  // namespace penstock::testing
