#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "context/subscriptions/registry.hpp"
#include "tests/context/subscription_stores.hpp"
#include "tests/support/manual_executor.hpp"

namespace penstock::testing {

/// A real store, with places at which a test can act in the middle of a call. Each hook runs once.
class hooked_subscriptions final : public context::subscription_store {
public:
    using key = context::subscription_key;
    using stored = context::stored_subscription;

    explicit hooked_subscriptions(std::shared_ptr<subscription_store> real)
        : real_(std::move(real)) {}

    /// Between a visit's reading and its telling.
    std::function<void()> after_reading;
    std::function<void()> before_redefining;
    std::function<void()> before_counting;
    std::function<void()> after_counting;

    void insert(const stored& fresh) override { real_->insert(fresh); }
    std::optional<stored> find(const key& which) override { return real_->find(which); }
    context::page<stored> list(const std::string& tenant, const std::string& service_path,
                               std::size_t offset, std::size_t limit) override {
        return real_->list(tenant, service_path, offset, limit);
    }
    void visit(const std::optional<std::string>& tenant,
               const std::function<void(stored)>& visit) override {
        std::vector<stored> all;
        real_->visit(tenant, [&](stored each) { all.push_back(std::move(each)); });
        run(after_reading);
        std::ranges::for_each(all, visit);
    }
    bool remove(const key& which) override { return real_->remove(which); }
    bool set_status(const key& which, context::subscription_status next,
                    context::instant at) override {
        return real_->set_status(which, next, at);
    }
    bool redefine(const stored& read, const std::string& definition,
                  const std::string& service_path) override {
        run(before_redefining);
        return real_->redefine(read, definition, service_path);
    }
    bool claim_shot(const key& which, const std::string& claimant, context::instant at) override {
        return real_->claim_shot(which, claimant, at);
    }
    void add_activity(std::span<const std::pair<key, context::activity>> news,
                      std::int64_t batch) override {
        run(before_counting);
        real_->add_activity(news, batch);
        run(after_counting);
    }

private:
    static void run(std::function<void()>& hook) {
        if (hook) {
            std::exchange(hook, nullptr)();
        }
    }

    std::shared_ptr<subscription_store> real_;
};

/// A registry with a store of its own, as one process has.
struct broker_process {
    broker_process(const subscription_home& home, const executor& clock,
                   context::registry_options options = {})
        : store(home.open()), registry(store, clock, std::move(options)) {}

    context::registry::handle create(const std::string& body, const std::string& path = "") {
        return registry.create("", path, check_json(body));
    }

    context::registry::handle patch(const context::subscription_key& key, std::string_view body) {
        return registry.update(key, check_json(body));
    }

    /// Those that the creation of an entity triggers.
    std::vector<context::registry::handle> match(const std::string& id,
                                                 const std::string& path = "/") {
        return registry.match(
            "", {.kind = context::alteration::create, .state = {.key = {id, "Room", path}}});
    }

    /// A member of what a client is shown, or of its `notification`. Empty if there is none.
    std::string shown(const context::subscription_key& key, const std::string& name) {
        const auto text = registry.show(key);
        auto found = json_view(text).find(name);
        found =
            found ? found : json_view(text).find(std::vector<std::string>{"notification", name});
        return found ? found->to_text() : "";
    }

    hooked_subscriptions store;
    context::registry registry;
};

}  // namespace penstock::testing
