#include "router/backlog.hpp"

#include <algorithm>

#include <fmt/core.h>

namespace penstock {

backlog::backlog(queue& topics, std::vector<reader> readers, std::int64_t limit)
    : queue_(topics), readers_(std::move(readers)), limit_(limit) {
    for (const auto& each : readers_) {
        levels_.try_emplace(each.topic);
    }
}

std::vector<std::int64_t> backlog::measure() {
    std::unique_lock lock(mutex_);
    auto fresh = levels_;
    lock.unlock();

    for (auto& [topic, each] : fresh) {
        each.measured = 0;
        each.arrived_when_measured = *each.arrived;
    }
    std::vector<std::int64_t> lags;
    for (const auto& [topic, group] : readers_) {
        lags.push_back(queue_.backlog(topic, group));
        fresh[topic].measured = std::max(fresh[topic].measured, lags.back());
    }

    lock.lock();
    for (auto& [topic, each] : levels_) {
        each.measured = fresh[topic].measured;
        each.arrived_when_measured = fresh[topic].arrived_when_measured;
    }
    return lags;
}

std::shared_ptr<void> backlog::add(const std::string& topic, std::int64_t messages) {
    const std::scoped_lock lock(mutex_);
    if (const auto found = levels_.find(topic); found != levels_.end()) {
        found->second.added += messages;
        return {nullptr,
                [arrived = found->second.arrived, messages](void*) { *arrived += messages; }};
    }
    return nullptr;
}

std::int64_t backlog::total() const {
    is_of_interest_ = true;
    const std::scoped_lock lock(mutex_);
    std::int64_t sum = 0;
    for (const auto& [topic, each] : levels_) {
        sum += each.size();
    }
    return sum;
}

bool backlog::is_read(const std::string& topic) const {
    const std::scoped_lock lock(mutex_);
    return levels_.contains(topic);
}

void backlog::link(const std::string& topic, const std::string& downstream) {
    const std::scoped_lock lock(mutex_);
    levels_.at(topic).downstream.push_back(downstream);
}

std::optional<std::string> backlog::objection(const std::string& topic) const {
    const std::scoped_lock lock(mutex_);
    return find_full(topic);
}

std::optional<std::string> backlog::find_full(const std::string& topic) const {
    const auto found = levels_.find(topic);
    if (found == levels_.end()) {
        return std::nullopt;
    }
    const auto& own = found->second;
    if (const auto size = own.size(); size >= limit_) {
        return fmt::format("topic \"{}\" has a backlog of {} records, and the limit is {}", topic,
                           size, limit_);
    }
    for (const auto& next : own.downstream) {
        if (auto reason = find_full(next)) {
            return reason;
        }
    }
    return std::nullopt;
}

}  // namespace penstock
