#include "context/store/tenant_indexer.hpp"

#include "platform/thread_executor.hpp"
#include "platform/wait.hpp"

namespace penstock::context {
namespace {

/// It comes before each tenant, whose first requests so have the collection to themselves.
constexpr std::chrono::seconds pause_before_each{1};
constexpr std::size_t most_waiting = 10'000;

}  // namespace

tenant_indexer::tenant_indexer(tenant_databases& databases, events::bus& bus)
    : databases_(databases),
      listening_(bus.listen({"", {events::kind::created}}, [this](auto news) { hear(news); })),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void tenant_indexer::hear(std::span<const events::event> news) {
    const std::scoped_lock lock(mutex_);
    for (const auto& each : news) {
        if (each.what == events::kind::created && waiting_.size() < most_waiting) {
            waiting_.push_back(each.tenant);
            added_.notify_one();
        }
    }
}

void tenant_indexer::run(const std::stop_token& stop) {
    name_thread("tenant indexes");
    log::throttle warnings;
    std::unique_lock lock(mutex_);
    while (added_.wait(lock, stop, [this] { return !waiting_.empty(); })) {
        const auto tenant = std::move(waiting_.front());
        waiting_.pop_front();
        lock.unlock();
        if (!pause_for(pause_before_each, stop)) {
            return;
        }
        try {
            databases_.index(tenant);
        } catch (const std::exception& fault) {
            warnings.warning(
                fmt::format("cannot yet index the tenant \"{}\": {}", tenant, fault.what()));
        }
        lock.lock();
    }
}

}  // namespace penstock::context
