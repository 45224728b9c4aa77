#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <thread>
#include <vector>

#include "context/broker_options.hpp"
#include "context/notifier.hpp"
#include "context/providers/availability.hpp"
#include "context/providers/forwarder.hpp"
#include "context/store/tenant_indexer.hpp"
#include "context/updates/updater.hpp"
#include "platform/events/bus.hpp"
#include "platform/impatient.hpp"

namespace penstock::context {

/// What a broker stands on.
struct broker_parts {
    std::shared_ptr<entity_store> entities;
    std::shared_ptr<subscription_store> subscriptions;
    std::shared_ptr<provider_store> providers;
    std::shared_ptr<outbox> box;
    events::bus_parts bus;
    /// Null if tenants have none of their own.
    std::shared_ptr<tenant_databases> databases;
    std::unique_ptr<transport> carrier;
    undertaker bury;
    /// How many rounds of updates are under way at once.
    std::size_t threads = 4;
};

/// Entities, subscriptions, providers and delivery, wired up: what the NGSI routes and the stages
/// `update` and `notify` share. Any thread may call it.
class broker {
public:
    broker(broker_options options, broker_parts parts);
    ~broker();

    /// Joins the event bus and reads the subscriptions, without which no update may be taken, and
    /// keeps them current. Throws std::runtime_error, and may then be called again.
    void connect();
    /// Delivers, also what earlier runs have left. Without it, other processes must.
    void start();

    const broker_options& options() const { return options_; }
    entity_store& entities() const { return *parts_.entities; }
    registry& subscriptions() { return registry_; }
    updater& updates() { return updater_; }
    notifier& notifications() { return notifier_; }
    provider_store& providers() const { return *parts_.providers; }
    directory& registrations() { return directory_; }
    context::availability& availability() { return availability_; }
    forwarder& forwarding() { return forwarder_; }
    flow_control& flow() { return flow_; }
    events::bus& bus() { return bus_; }

    /// Throws bad_input for a URL that nothing may be sent to.
    void check_destination(const std::string& url) const;

    /// Flow control's Q.
    std::int64_t queue_size() { return notifier_.deliveries().queue_size(); }
    flow_control::gauge queue_gauge() {
        return [this] { return queue_size(); };
    }

    /// Sends a subscription its initial notifications, one for each entity that it covers. `model`
    /// has the correlator. Does not block; the outcome is done once all are durable.
    void greet(registry::handle subject, entity_request model, callback<outcome> done);

    /// The notifications that any process has yet to deliver. Empty if that is not known within a
    /// second, or if changes may be waiting to become some. If the pipelines have drained, no
    /// record is on its way to `notify`, so what `update` has left pending counts as such changes.
    /// A count of 0 is exact, and a large one may be a moment old.
    std::optional<std::int64_t> backlog(bool have_pipelines_drained = false);

    /// Call it several times a second. Once they have stayed drained for a second, the broker tells
    /// of the changes whose records never reached `notify`.
    void note_pipelines(bool have_drained);

private:
    struct greeting;

    void start_chores();
    bool has_deferred_changes();
    std::int64_t count_outbox();
    void greet_next_page(greeting work);
    void refresh_cache(std::span<const events::event> news);
    /// `chore` returns how long to rest after it. After a failure that is a second.
    void repeat(const std::string& what, std::function<duration(const std::stop_token&)> chore);

    broker_options options_;
    broker_parts parts_;
    events::bus bus_;
    std::unique_ptr<subscription_store> subscriptions_;
    thread_executor flow_thread_{"flow control"};
    flow_control flow_;
    registry registry_;
    /// Writes the last counters, after the courier has stopped and before the registry does.
    std::shared_ptr<void> last_flush_;
    notifier notifier_;
    context::availability availability_;
    directory directory_;
    std::shared_ptr<void> last_flush_of_forwarding_;
    forwarder forwarder_;
    thread_executor readers_{"broker read", 2};
    updater updater_;
    std::atomic<bool> has_joined_ = false;
    std::atomic<bool> have_drained_ = false;
    /// Since the last look for pending changes.
    std::atomic<bool> have_worked_ = true;
    /// Only the counter's thread touches these two.
    std::int64_t last_count_ = 0;
    time_point next_count_;
    impatient counter_{"outbox count"};
    events::listening cache_listening_;
    std::optional<tenant_indexer> indexer_;
    std::vector<std::jthread> chores_;
};

}  // namespace penstock::context
