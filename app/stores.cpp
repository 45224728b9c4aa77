#include "app/stores.hpp"

#include <algorithm>

#include "context/store/stores.hpp"
#include "platform/store/blob_store.hpp"
#include "platform/store/embedded_state.hpp"
#include "platform/store/mongo/cluster.hpp"
#include "platform/store/mongo/stamp.hpp"
#include "platform/store/mongo_state.hpp"
#include "platform/store/result_store.hpp"
#include "resequencer/mongo_ledger.hpp"

namespace penstock {
namespace {

/// Whether the target alone can keep it from going back, so that each consumer may have its own
/// marks, and lose them when a partition moves.
bool needs_no_marks(const pipeline_plan& plan) {
    return plan.gate && plan.gate->ledger == ledger_kind::memory && plan.is_fenced() &&
           !plan.is_local();
}

bool has_cache(const pipeline_plan& plan) {
    return std::ranges::any_of(plan.steps, [](const auto& each) { return each.cache != nullptr; });
}

std::shared_ptr<mongo::cluster> cluster_for_events(const config& settings) {
    if (!settings.mongodb) {
        return nullptr;
    }
    auto options = *settings.mongodb;
    // One each for sending, receiving, indexing and the leases.
    options.pool_size = 4;
    return std::make_shared<mongo::cluster>(options);
}

}  // namespace

stores::stores(const config& settings)
    : config_(settings),
      cluster_(settings.mongodb ? std::make_shared<mongo::cluster>(*settings.mongodb) : nullptr),
      events_cluster_(cluster_for_events(settings)) {}

const data_folder& stores::folder() {
    if (!folder_) {
        folder_.emplace(config_.data_dir);
    }
    return *folder_;
}

std::unique_ptr<state_store> stores::state(const std::string& kind, const std::string& name) {
    return cluster_ ? open_mongo_state(cluster_, kind + "." + name)
                    : open_embedded_state(folder().path() / kind / (name + ".db"));
}

agent_storage stores::agent_state(const std::string& agent) {
    if (!cluster_) {
        return {[own = std::shared_ptr(state("agents", agent))](auto /*term*/) { return own; }};
    }
    return {.open =
                [cluster = cluster_, agent](std::int64_t term) {
                    return open_mongo_state(cluster, "agents." + agent, term);
                },
            .doubts = state("doubts", agent)};
}

std::unique_ptr<lease> stores::agent_lease(const std::string& agent) {
    return events_cluster_ ? open_mongo_lease(events_cluster_, "agents." + agent,
                                              config_.broker.heartbeat_timeout)
                           : nullptr;
}

std::unique_ptr<blob_store> stores::attachments() {
    return cluster_ ? open_mongo_blobs(cluster_, "attachments")
                    : open_folder_blobs(folder().path() / "attachments");
}

std::unique_ptr<result_store> stores::results() {
    if (std::ranges::none_of(config_.pipelines, has_cache)) {
        return nullptr;
    }
    return cluster_ ? open_mongo_results(cluster_)
                    : open_embedded_results(folder().path() / "cache.db");
}

context::broker_parts stores::broker_parts() {
    if (config_.mongodb) {
        const auto databases = context::open_mongo_databases(events_cluster_);
        return {.entities = context::open_mongo_entities(cluster_),
                .subscriptions = context::open_mongo_subscriptions(cluster_),
                .providers = context::open_mongo_providers(cluster_),
                .box = context::open_mongo_outbox(cluster_),
                .bus = {.store = events::open_mongo_events(events_cluster_),
                        .roster = open_mongo_state(events_cluster_, "events.tenants"),
                        .list_tenants = [databases] { return databases->list(); }},
                .databases = databases};
    }
    const auto place = folder().path() / "context";
    return {.entities = context::open_embedded_entities(place / "entities.db"),
            .subscriptions = context::open_embedded_subscriptions(place / "subscriptions.db"),
            .providers = context::open_embedded_providers(place / "providers.db"),
            .box = context::open_embedded_outbox(place / "outbox.db"),
            .bus = {.store = events::open_embedded_events(), .roster = state("events", "tenants")}};
}

void stores::check_format() {
    if (cluster_) {
        context::check_mongo_formats(*cluster_);
    }
}

void stores::claim_format() {
    if (cluster_) {
        cluster_->guard_format();
        events_cluster_->guard_format();
        cluster_->run([](mongo::connection& link) { link.claim_format(); });
    }
}

void stores::request_stop() {
    if (events_cluster_) {
        events_cluster_->stop_waiting();
    }
}

ledger_set stores::ledgers_of(const pipeline_plan& plan) {
    // Halved, to leave room for counting on.
    ledger_set result{.first_stamp = mongo::new_stamp() / 2 + 1};
    if (plan.gate) {
        result.own = open_ledger(plan);
        result.local_state = result.own->identity();
    }
    if (!result.local_state.empty()) {
        ledgers_[plan.name] = result.own;
    }
    if (plan.is_local() && result.local_state.empty()) {
        result.local_state = open_in_folder(plan)->identity();
    }
    for (const auto& [name, timeout] : plan.wiring.announces) {
        const auto& gated = *std::ranges::find(config_.pipelines, name, &pipeline_plan::name);
        if (is_shared(gated) || ledgers_.contains(name)) {
            result.owed.push_back(
                {is_shared(gated) ? open_ledger(gated) : ledgers_[name], timeout});
        } else if (plan.wiring.is_mirror) {
            log::warning(
                R"(pipeline "{}" has no effect: the ledger of "{}" is in another process; )"
                "run both in one, or use MongoDB as the store",
                plan.name, name);
        }
    }
    return result;
}

std::shared_ptr<ledger> stores::open_ledger(const pipeline_plan& plan) {
    if (is_shared(plan)) {
        return open_mongo_ledger(cluster_, plan.name);
    }
    if (needs_no_marks(plan)) {
        return open_memory_ledger("");
    }
    // The file lends a memory ledger its identity, so that a restart is not taken for a rival.
    auto embedded = open_in_folder(plan);
    const bool in_memory = plan.gate && plan.gate->ledger == ledger_kind::memory;
    return in_memory ? open_memory_ledger(embedded->identity()) : std::move(embedded);
}

std::unique_ptr<ledger> stores::open_in_folder(const pipeline_plan& plan) {
    return open_embedded_ledger(folder().path() / "ledgers" / (plan.name + ".db"));
}

bool stores::is_shared(const pipeline_plan& plan) const {
    return cluster_ && plan.gate && plan.gate->ledger == ledger_kind::store;
}

}  // namespace penstock
