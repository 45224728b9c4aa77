#include "platform/store/group_commit.hpp"

#include <algorithm>
#include <future>
#include <utility>

#include "platform/thread_executor.hpp"

namespace penstock::sqlite {

group_commit::group_commit(database& connection, const std::string& thread_name)
    : connection_(connection), thread_([this, thread_name](const std::stop_token& stop) {
          name_thread(thread_name);
          for (auto group = next_group(stop); !group.empty(); group = next_group(stop)) {
              commit(group);
              group.clear();
          }
      }) {}

void group_commit::submit(callback<> work, callback<outcome> done) {
    add({std::move(work), std::move(done)});
}

void group_commit::submit_reading(callback<> work, callback<outcome> done) {
    add({std::move(work), std::move(done), true});
}

void group_commit::add(job next) {
    const std::scoped_lock lock(mutex_);
    waiting_.push_back(std::move(next));
    submitted_.notify_one();
}

void group_commit::run(callback<> work) {
    std::promise<outcome> promise;
    auto future = promise.get_future();
    submit(std::move(work), [promise = std::move(promise)](outcome result) mutable {
        promise.set_value(std::move(result));
    });
    if (const auto result = future.get(); !result.ok()) {
        throw error(result.reason);
    }
}

std::vector<group_commit::job> group_commit::next_group(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    submitted_.wait(lock, stop, [this] { return !waiting_.empty(); });
    return std::exchange(waiting_, {});
}

void group_commit::commit(std::vector<job>& group) {
    outcome result;
    try {
        const auto run_all = [&] {
            for (auto& each : group) {
                each.work();
                if (each.only_reads) {
                    std::exchange(each.done, nullptr)({});
                }
            }
        };
        const bool only_reads = std::ranges::all_of(group, &job::only_reads);
        connection_.transact(run_all, only_reads ? access::read_only : access::read_write);
    } catch (const std::exception& fault) {
        result = outcome::unavailable(fault.what());
    }
    for (auto& each : group) {
        if (each.done) {
            each.done(result);
        }
    }
}

}  // namespace penstock::sqlite
