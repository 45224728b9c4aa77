#include "context/subscriptions/registry.hpp"

#include <algorithm>
#include <atomic>

#include <fmt/core.h>

#include "context/model/errors.hpp"
#include "context/model/object_id.hpp"
#include "context/subscriptions/cache.hpp"
#include "context/subscriptions/tally.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

using admission = subscription_cache::admission;

constexpr int most_update_attempts = 100;
constexpr std::size_t longest_reason = 1024;

/// A key from a request, as it is stored.
subscription_key checked(const subscription_key& key) {
    return {key.tenant, read_object_id(key.id, "subscription")};
}

refusal no_such(const subscription_key& key) {
    return not_found(fmt::format("there is no subscription {}", key.id));
}

}  // namespace

/// Every write goes to the store and is then read back into the cache. So the cache only ever holds
/// what the store has held, and of writes that race it ends with the one that the store ends with.
class registry::state {
public:
    state(subscription_store& backing, const executor& clock, registry_options given)
        : store(backing),
          options(std::move(given)),
          cache(clock),
          unsaved(backing),
          clock_(clock) {}

    /// The date, but never the same twice, so that a failure and a success have an order.
    instant now() {
        const auto date = milliseconds_of(clock_.date()) * one_millisecond;
        auto last = last_now_.load();
        while (!last_now_.compare_exchange_weak(last, std::max(date, last + 1))) {
        }
        return std::max(date, last + 1);
    }

    void load(const subscription_key& key, handle ready = nullptr) {
        subscription_cache::reading reading(cache);
        if (const auto read = store.find(key)) {
            reading.found(*read, std::move(ready));
        } else {
            reading.missed(key);
        }
    }

    void load_all(const std::optional<std::string>& tenant) {
        subscription_cache::reading reading(cache);
        store.visit(tenant, [&](const auto& read) { reading.found(read); });
        reading.missed_the_rest(tenant);
    }

    handle prepare(const subscription_key& key, const std::string& service_path,
                   std::string definition, json_view body) const {
        auto made =
            std::make_shared<const subscription>(compile(key, service_path, std::move(definition)));
        // One whose destination has since been forbidden can still be made inactive.
        if (options.check_destination && body.find("notification")) {
            options.check_destination(made->url);
        }
        return made;
    }

    void note(const subscription_key& key, const activity& news) {
        cache.note(key, news);
        unsaved.note(key, news);
    }

    void enforce_limit(const subscription_key& key, instant failed_at) {
        if (const auto at = cache.enforce_limit(key, failed_at)) {
            unsaved.note_disabled(key, *at);
        }
    }

    std::string shown(const stored_subscription& read) {
        return subscription_json(read.key.id, json_view(read.definition), read.status,
                                 read.activity, now());
    }

    subscription_store& store;
    const registry_options options;
    subscription_cache cache;
    tally unsaved;

private:
    const executor& clock_;
    std::atomic<instant> last_now_ = 0;
};

registry::registry(subscription_store& store, const executor& clock, registry_options options)
    : state_(std::make_unique<state>(store, clock, std::move(options))) {}

registry::~registry() = default;

registry::handle registry::create(const std::string& tenant, const std::string& service_path,
                                  json_view body) {
    auto request = read_subscription(body);
    auto made =
        state_->prepare({tenant, new_object_id()}, service_path.empty() ? "/#" : service_path,
                        std::move(request.definition), body);
    state_->store.insert({.key = made->key,
                          .service_path = made->service_path,
                          .definition = made->definition,
                          .status = request.status.value_or(subscription_status::active),
                          .status_changed = state_->now()});
    state_->load(made->key, made);
    return made;
}

registry::handle registry::update(const subscription_key& key, json_view body,
                                  const std::string& service_path) {
    const auto stored_key = checked(key);
    for (int attempt = 0; attempt < most_update_attempts; ++attempt) {
        const auto read = state_->unsaved.find(stored_key);
        if (!read) {
            throw no_such(key);
        }
        auto request = read_subscription(body, json_view(read->definition));
        auto made =
            state_->prepare(stored_key, service_path.empty() ? read->service_path : service_path,
                            std::move(request.definition), body);
        if ((made->definition != read->definition || made->service_path != read->service_path) &&
            !state_->store.redefine(*read, made->definition, made->service_path)) {
            continue;
        }
        // It is the latest status even if the one before came from a clock that is ahead.
        if (request.status &&
            !state_->store.set_status(stored_key, *request.status,
                                      std::max(state_->now(), read->status_changed + 1))) {
            throw no_such(key);
        }
        state_->load(stored_key, made);
        return made;
    }
    throw std::runtime_error(
        fmt::format("subscription {} keeps being changed by others; try again", key.id));
}

void registry::remove(const subscription_key& key) {
    const auto stored_key = checked(key);
    const bool existed = state_->store.remove(stored_key);
    subscription_cache::reading(state_->cache).missed(stored_key);
    if (!existed) {
        throw no_such(key);
    }
}

std::string registry::show(const subscription_key& key) {
    const auto read = state_->unsaved.find(checked(key));
    if (!read) {
        throw no_such(key);
    }
    return state_->shown(*read);
}

page<std::string> registry::list(const std::string& tenant, const std::string& service_path,
                                 std::size_t offset, std::size_t limit) {
    const auto read =
        state_->unsaved.list(tenant, service_path == "/#" ? "" : service_path, offset, limit);
    page<std::string> result{.total = read.total};
    result.items.reserve(read.items.size());
    for (const auto& each : read.items) {
        result.items.push_back(state_->shown(each));
    }
    return result;
}

std::vector<registry::handle> registry::match(const std::string& tenant, const change& cause) {
    if (!state_->options.caches) {
        state_->load_all(tenant);
    }
    return state_->cache.match(tenant, cause);
}

bool registry::is_live(const subscription& subject) {
    const auto read = state_->unsaved.find(subject.key);
    return read && read->status != subscription_status::inactive &&
           (!subject.expires || *subject.expires > state_->now());
}

registry::handle registry::find(const subscription_key& key) {
    if (auto known = state_->cache.find(key); known && state_->options.caches) {
        return std::move(*known);
    }
    state_->load(key);
    return state_->cache.find(key).value_or(nullptr);
}

bool registry::admit(const subscription& subject, const std::string& notification_id,
                     bool is_initial) {
    auto verdict = state_->cache.admit(subject, notification_id, false, is_initial);
    if (verdict == admission::unknown) {
        state_->load(subject.key);
        verdict = state_->cache.admit(subject, notification_id, false, is_initial);
    }
    if (verdict == admission::needs_shot) {
        const bool has_shot = state_->store.claim_shot(subject.key, notification_id, state_->now());
        // Without the shot it may still go, if another process has made the subscription active.
        state_->load(subject.key);
        verdict = state_->cache.admit(subject, notification_id, has_shot, is_initial);
    }
    return verdict == admission::granted;
}

void registry::note_sent(const subscription_key& key) {
    state_->note(key, {.sent = 1, .last_notification = state_->now()});
}

void registry::note_success(const subscription_key& key, int code) {
    state_->note(key, {.last_success = state_->now(), .last_success_code = code});
}

void registry::note_failure(const subscription_key& key, const std::string& reason, bool counts) {
    const auto at = state_->now();
    state_->note(key, {.failures = counts ? 1 : 0,
                       .last_failure = at,
                       .last_failure_reason = excerpt(reason, longest_reason)});
    if (counts) {
        state_->enforce_limit(key, at);
    }
}

std::size_t registry::flush() {
    const auto written = state_->unsaved.flush_counters();
    for (const auto& [key, news] : written) {
        // Only the store knows the failures of all processes.
        if (const auto subject = news.failures > 0 ? find(key) : nullptr;
            subject && subject->max_failures > 0) {
            state_->load(key);
            state_->enforce_limit(key, news.last_failure);
        }
    }
    state_->unsaved.flush_statuses();
    return written.size();
}

void registry::refresh() {
    if (state_->options.caches) {
        state_->load_all(std::nullopt);
    }
}

void registry::refresh(const subscription_key& key) {
    if (key.id.empty()) {
        state_->load_all(key.tenant);
    } else {
        state_->load(key);
    }
}

}  // namespace penstock::context
