#pragma once

#include <atomic>
#include <cstddef>
#include <deque>
#include <mutex>
#include <stop_token>
#include <string>
#include <vector>

#include "context/updates/round.hpp"
#include "platform/thread_executor.hpp"

namespace penstock::context {

/// Carries out requests on a few threads. Those for one id run in the order of their arrival, and
/// all that wait for a thread share its next round. Any thread may call it.
class updater {
public:
    updater(entity_store& store, herald& subscribers, std::size_t threads);

    /// Does not block. `done` gets a result for each request.
    void submit(const std::string& tenant, std::vector<entity_request> requests,
                callback<std::vector<entity_result>> done);

    /// Tells of the pending changes that are older than `age`, or of all if it is not settled.
    /// Blocks, and throws std::runtime_error.
    void sweep(instant age, const std::stop_token& stop);

    /// False while changes may be pending that no request will see to: from the start, or from a
    /// failure, until the next sweep.
    bool is_settled() const { return swept_failures_ == failures_; }

private:
    struct shard {
        std::mutex mutex;
        std::deque<std::pair<std::string, job>> waiting;
        bool is_running = false;
    };

    void run(shard& own);

    entity_store& store_;
    herald& herald_;
    std::atomic<std::int64_t> failures_ = 1;
    std::atomic<std::int64_t> swept_failures_ = 0;
    std::vector<shard> shards_;
    thread_executor threads_;
};

}  // namespace penstock::context
