#include "context/updates/updater.hpp"

#include <limits>
#include <map>
#include <memory>

#include "platform/wait.hpp"

namespace penstock::context {
namespace {

constexpr std::size_t largest_round = 512;

/// The results of one `submit`, which several threads fill in.
struct gathering {
    std::vector<entity_result> results;
    std::atomic<std::size_t> missing;
    callback<std::vector<entity_result>> done;

    void put(std::size_t place, entity_result result) {
        results[place] = std::move(result);
        if (--missing == 0) {
            done(std::move(results));
        }
    }
};

}  // namespace

updater::updater(entity_store& store, herald& subscribers, std::size_t threads)
    : store_(store), herald_(subscribers), shards_(threads), threads_("entities", threads) {}

void updater::submit(const std::string& tenant, std::vector<entity_request> requests,
                     callback<std::vector<entity_result>> done) {
    if (requests.empty()) {
        done({});
        return;
    }
    const auto all = std::make_shared<gathering>(std::vector<entity_result>(requests.size()),
                                                 requests.size(), std::move(done));
    std::map<std::size_t, std::vector<job>> by_shard;
    for (std::size_t i = 0; i < requests.size(); ++i) {
        const std::hash<std::string> hash;
        auto& jobs = by_shard[(hash(tenant) + hash(requests[i].key.id)) % shards_.size()];
        jobs.push_back({std::move(requests[i]), unique_now(),
                        [all, i](entity_result result) { all->put(i, std::move(result)); }});
    }
    for (auto& [index, jobs] : by_shard) {
        auto& own = shards_[index];
        const std::scoped_lock lock(own.mutex);
        for (auto& each : jobs) {
            own.waiting.emplace_back(tenant, std::move(each));
        }
        if (!std::exchange(own.is_running, true)) {
            threads_.post([this, &own] { run(own); });
        }
    }
}

void updater::run(shard& own) {
    std::map<std::string, std::vector<job>> by_tenant;
    std::unique_lock lock(own.mutex);
    for (std::size_t taken = 0; taken < largest_round && !own.waiting.empty(); ++taken) {
        auto& [tenant, next] = own.waiting.front();
        by_tenant[tenant].push_back(std::move(next));
        own.waiting.pop_front();
    }
    lock.unlock();

    for (auto& [tenant, jobs] : by_tenant) {
        while (!jobs.empty()) {
            failures_ += run_round(store_, herald_, tenant, jobs) ? 0 : 1;
        }
    }

    lock.lock();
    own.is_running = !own.waiting.empty();
    if (own.is_running) {
        threads_.post([this, &own] { run(own); });
    }
}

void updater::sweep(instant age, const std::stop_token& stop) {
    const std::int64_t failures = failures_;
    const auto before = is_settled() ? unique_now() - age : std::numeric_limits<instant>::max();
    for (std::size_t found = largest_round; found == largest_round;) {
        found = 0;
        std::map<std::string, std::vector<entity_request>> by_tenant;
        store_.visit_pending(before, largest_round, [&](const auto& tenant, const auto& key) {
            by_tenant[tenant].push_back({.aim = entity_request::purpose::tell, .key = key});
            ++found;
        });
        for (auto& each : by_tenant) {
            const auto results = wait_for<std::vector<entity_result>>(
                [&](const auto& answer) { submit(each.first, std::move(each.second), answer); },
                stop);
            if (!results) {
                return;
            }
            for (const auto& result : *results) {
                if (!result.verdict.ok()) {
                    throw std::runtime_error(result.verdict.reason);
                }
            }
        }
    }
    swept_failures_ = failures;
}

}  // namespace penstock::context
