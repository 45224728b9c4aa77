#pragma once

#include <functional>
#include <string>
#include <vector>

#include "context/store/entity_store.hpp"
#include "context/updates/request.hpp"

namespace penstock::context {

/// An entity between its load and its save. It takes requests, and keeps what has to be written
/// along with their effect: the fences, and the changes of which subscribers have yet to hear.
class draft {
public:
    /// Gives the ids of the subscriptions that are to hear of a change.
    using matcher = std::function<std::vector<std::string>(const change&)>;

    /// An entity that has expired by `now` counts as deleted.
    draft(stored_entity loaded, instant now);

    /// `at` is when the request arrived. If this throws, the draft is as it was.
    entity_result take(const entity_request& wanted, instant at, const matcher& match);

    /// Forgets the pending changes, whose notifications are in the outbox.
    void clear_pending(instant now);

    const entity_key& key() const { return stored_.content.key; }
    bool exists() const { return stored_.exists; }
    bool is_dirty() const { return is_dirty_; }
    /// It holds so many pending changes that it should take no further one.
    bool is_full() const;

    stored_entity& stored() { return stored_; }

private:
    entity_result edit(const entity_request& wanted, instant at, const matcher& match);
    void greet(const entity_request& wanted, instant at);
    void adopt(change made, const entity_request& wanted);
    std::int64_t next_revision(instant at) const { return std::max(at, stored_.revision + 1); }
    void touch(instant at);

    stored_entity stored_;
    bool is_dirty_ = false;
};

}  // namespace penstock::context
