#pragma once

#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "platform/executor.hpp"
#include "platform/outcome.hpp"
#include "platform/store/sqlite.hpp"

namespace penstock::sqlite {

/// The thread that uses a connection. Whatever is submitted while one transaction is being synced
/// shares the next, so batches grow with load and an idle writer adds no delay.
class group_commit {
public:
    /// From here on, `connection` and its statements may be used only inside submitted work.
    group_commit(database& connection, const std::string& thread_name);

    /// Runs `work` in a transaction, in the order submitted, then calls `done` on the same thread.
    /// If any work throws, or the commit fails, all of that transaction is rolled back and each
    /// `done` gets `unavailable`. What is submitted before destruction still runs.
    void submit(callback<> work, callback<outcome> done);

    /// The same, but `done` is called as soon as `work` has run, without waiting for the sync. So
    /// `work` may have seen writes that are then rolled back.
    void submit_reading(callback<> work, callback<outcome> done);

    /// Submits and waits. Throws sqlite::error.
    void run(callback<> work);

private:
    struct job {
        callback<> work;
        callback<outcome> done;
        bool only_reads = false;
    };

    void add(job next);

    std::vector<job> next_group(const std::stop_token& stop);
    void commit(std::vector<job>& group);

    database& connection_;
    std::mutex mutex_;
    std::condition_variable_any submitted_;
    std::vector<job> waiting_;
    std::jthread thread_;
};

}  // namespace penstock::sqlite
