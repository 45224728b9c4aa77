#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "platform/queue/queue.hpp"
#include "router/backlog.hpp"
#include "router/rules.hpp"
#include "router/source_epochs.hpp"

namespace penstock {

/// Records that have been routed and can be published together.
struct routed_batch {
    std::map<std::string, std::vector<message>> by_topic;
    std::int64_t records = 0;
};

struct router_options {
    std::vector<rule> rules;
    std::size_t max_record_size = 0;
    /// Written only once the other topics have the records: a gate drops a version for a newer one
    /// that its mirror has seen, and that one must then be sure to come.
    std::set<std::string> mirror_topics;
};

/// The door to the topics. Routing is apart from publishing, so that a sender's whole batch is
/// checked before any of it is written. Safe to share between threads.
class router {
public:
    router(router_options options, queue& topics, backlog& pressure, const source_epochs& epochs)
        : options_(std::move(options)), queue_(topics), backlog_(pressure), epochs_(epochs) {}

    /// Throws bad_input, leaving `batch` as it was, if no rule takes the record or it is too large.
    void add(routed_batch& batch, record item) const;

    /// Why the sender should wait with this batch; empty if it need not.
    std::optional<std::string> objection(const routed_batch& batch) const;

    /// Does not block. The outcome is done only if every record is durable in all its topics.
    /// Otherwise some may be, and sending all of them again is safe.
    void publish(routed_batch batch, callback<outcome> done);

    /// How many records were acknowledged since the start.
    std::int64_t pushed() const { return pushed_->load(); }

private:
    router_options options_;
    queue& queue_;
    backlog& backlog_;
    const source_epochs& epochs_;
    /// Shared with sends that may end after the router does.
    std::shared_ptr<std::atomic<std::int64_t>> pushed_ =
        std::make_shared<std::atomic<std::int64_t>>();
};

}  // namespace penstock
