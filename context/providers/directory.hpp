#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <mutex>
#include <string>

#include "context/store/provider_store.hpp"

namespace penstock::context {

/// The registrations. It has no cache, so each process sees a change at once. Any thread may call
/// it. Calls block on the store and throw what it throws, and bad_input or a refusal.
class directory {
public:
    /// Puts the notifications of a registration into the outbox. It may be called twice for one.
    using announcer = std::function<void(const registration&)>;
    /// Says whether to go on. It must not call the store.
    using visitor = std::function<bool(const registration& source, offer fitting)>;

    directory(provider_store& store, announcer announce)
        : store_(store), announce_(std::move(announce)) {}

    /// Without an id it is a new one, and otherwise replaces that one. Returns the id.
    std::string save(registration next);
    /// Saves what another broker has told of. An offer that is in force already is only prolonged,
    /// so a repeated notification, or two brokers that notify each other, add nothing.
    void adopt(registration told);
    void remove(const subscription_key& key);
    registration get(const subscription_key& key);
    /// Those with exactly that service path, or all if it is empty.
    page<registration> list(const std::string& tenant, const std::string& service_path,
                            std::size_t offset, std::size_t limit);

    /// Announces those that a failure or a crash has left untold.
    void sweep();

    /// Counts a call to a provider. Does not block.
    void note_forwarded(const subscription_key& key, bool has_worked);
    /// Writes those counts. What a failure interrupts is lost, rather than counted twice.
    void flush();

private:
    void tell(const registration& saved);

    provider_store& store_;
    announcer announce_;
    std::mutex flushing_;
    std::mutex mutex_;
    std::map<subscription_key, activity> unsaved_;
};

/// Visits what is in force and is wanted, oldest first.
void find_offers(provider_store& store, const std::string& tenant, const interest& wanted,
                 const directory::visitor& visit);

}  // namespace penstock::context
