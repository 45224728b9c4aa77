#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>

#include "platform/store/state_store.hpp"
#include "record/record.hpp"

namespace penstock {

/// How often each source has been reset. The router adds that to a record's own epoch, so records
/// that are already in a topic stay behind those that follow, whatever their seq. Safe to share
/// between threads.
class source_epochs {
public:
    explicit source_epochs(std::unique_ptr<state_store> store) : store_(std::move(store)) {}

    /// Does not block. Throws bad_input if the sum is out of range.
    void apply(record& item) const;

    /// These block, and throw what the store does.
    /// Reads what this and other processes have stored.
    void refresh();
    /// Returns what is now added to that source's epochs.
    std::int64_t raise(const std::string& source, std::int64_t by);

private:
    void load();

    std::mutex store_mutex_;
    std::unique_ptr<state_store> store_;
    mutable std::shared_mutex mutex_;
    std::map<std::string, std::int64_t> by_source_;
};

}  // namespace penstock
