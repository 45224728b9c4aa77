#include "context/subscriptions/cache.hpp"

#include <algorithm>

#include "platform/log.hpp"
#include "record/errors.hpp"

namespace penstock::context {
namespace {

using handle = subscription_cache::handle;

/// How many entries are looked through before other calls get the lock.
constexpr int entries_per_turn = 512;
/// Longer ago than this is as good as never, and would overflow the steady clock.
constexpr instant longest_memory = one_second * 3600 * 24 * 365 * 100;

bool is_made_from(const handle& content, const stored_subscription& read) {
    return content && content->definition == read.definition &&
           content->service_path == read.service_path;
}

/// The failures in a row that two views of one subscription prove. Either may lack some of the
/// other's, and may have some that the other knows to be from before a success.
std::int64_t failures_by(const activity& own, const activity& stored) {
    return std::max(stored.last_success > own.last_success ? 0 : own.failures,
                    stored.last_failure < own.last_success ? 0 : stored.failures);
}

}  // namespace

subscription_cache::reading::reading(subscription_cache& cache) : cache_(cache) {
    const std::scoped_lock lock(cache_.mutex_);
    number_ = ++cache_.readings_;
    cache_.open_readings_.insert(number_);
}

subscription_cache::reading::~reading() {
    const std::scoped_lock lock(cache_.mutex_);
    auto& open = cache_.open_readings_;
    const bool was_oldest = *open.begin() == number_;
    open.erase(number_);
    if (was_oldest) {
        std::erase_if(cache_.gone_, [&](const auto& each) {
            return open.empty() || each.second < *open.begin();
        });
    }
}

void subscription_cache::reading::found(const stored_subscription& read, handle ready) {
    std::unique_lock lock(cache_.mutex_);
    const auto place = cache_.entries_.find(read.key);
    const bool is_unchanged =
        place != cache_.entries_.end() && is_made_from(place->second.content, read);
    std::optional<std::string> fault;
    if (!is_unchanged && !is_made_from(ready, read)) {
        lock.unlock();
        try {
            ready = std::make_shared<const subscription>(
                compile(read.key, read.service_path, read.definition));
        } catch (const bad_input& cause) {
            fault = cause.what();
            ready = std::make_shared<const subscription>(subscription{
                .key = read.key, .service_path = read.service_path, .definition = read.definition});
        }
        lock.lock();
    }
    if (cache_.is_outdated(read.key, number_)) {
        return;
    }
    auto& known = cache_.entries_[read.key];
    if (!is_made_from(known.content, read)) {
        known.content = std::move(ready);
        known.is_servable = !fault;
        if (fault) {
            log::warning("subscription {} of tenant \"{}\" is not served: {}", read.key.id,
                         read.key.tenant, *fault);
        }
    }
    known.as_of = number_;
    cache_.catch_up(known, read);
    cache_.reindex(known);
}

void subscription_cache::reading::missed(const subscription_key& key) {
    const std::scoped_lock lock(cache_.mutex_);
    if (cache_.is_outdated(key, number_)) {
        return;
    }
    cache_.gone_[key] = number_;
    if (const auto known = cache_.entries_.find(key); known != cache_.entries_.end()) {
        cache_.drop(known);
    }
}

void subscription_cache::reading::missed_the_rest(const std::optional<std::string>& tenant) {
    for (subscription_key next{tenant.value_or(""), ""};;) {
        const std::scoped_lock lock(cache_.mutex_);
        auto at = cache_.entries_.lower_bound(next);
        for (int looked = 0;; ++looked) {
            if (at == cache_.entries_.end() || (tenant && at->first.tenant != *tenant)) {
                return;
            }
            if (looked == entries_per_turn) {
                break;
            }
            if (at->second.as_of < number_) {
                cache_.gone_[at->first] = number_;
                at = cache_.drop(at);
            } else {
                ++at;
            }
        }
        next = at->first;
    }
}

std::vector<handle> subscription_cache::match(const std::string& tenant,
                                              const change& cause) const {
    auto found = index_.candidates(tenant, cause);
    std::erase_if(found, [&](const auto& each) {
        return (each->expires && *each->expires <= date()) || !is_triggered(*each, cause);
    });
    return found;
}

std::optional<handle> subscription_cache::find(const subscription_key& key) const {
    const std::scoped_lock lock(mutex_);
    const auto known = entries_.find(key);
    if (known == entries_.end()) {
        return std::nullopt;
    }
    return known->second.is_servable ? known->second.content : nullptr;
}

subscription_cache::admission subscription_cache::admit(const subscription& subject,
                                                        const std::string& notification_id,
                                                        bool has_shot, bool is_initial) {
    const std::scoped_lock lock(mutex_);
    const auto place = entries_.find(subject.key);
    if (place == entries_.end()) {
        return admission::unknown;
    }
    auto& known = place->second;
    if (known.last_admitted_id == notification_id) {
        return admission::granted;
    }
    const auto now = clock_.now();
    if (!has_shot) {
        if (known.last_admitted && !is_initial &&
            std::chrono::floor<std::chrono::microseconds>(now - *known.last_admitted).count() <
                subject.throttling) {
            return admission::refused;
        }
        if (known.needs_shot) {
            return admission::needs_shot;
        }
    }
    known.last_admitted = now;
    known.last_admitted_id = notification_id;
    return admission::granted;
}

void subscription_cache::note(const subscription_key& key, const activity& news) {
    const std::scoped_lock lock(mutex_);
    if (const auto known = entries_.find(key); known != entries_.end()) {
        merge(known->second.seen, news);
    }
}

std::optional<instant> subscription_cache::enforce_limit(const subscription_key& key,
                                                         instant failed_at) {
    const std::scoped_lock lock(mutex_);
    const auto place = entries_.find(key);
    if (place == entries_.end()) {
        return std::nullopt;
    }
    auto& known = place->second;
    const auto limit = known.content->max_failures;
    if (limit <= 0 || known.seen.failures <= limit || failed_at <= known.status_changed ||
        known.status == subscription_status::inactive) {
        return std::nullopt;
    }
    known.status = subscription_status::inactive;
    known.status_changed = failed_at;
    known.is_status_ahead = true;
    reindex(known);
    log::warning(
        "subscription {} of tenant \"{}\" is now inactive: it has failed {} times in a row, and "
        "its maxFailsLimit is {}",
        key.id, key.tenant, known.seen.failures, limit);
    return failed_at;
}

instant subscription_cache::date() const {
    return milliseconds_of(clock_.date()) * one_millisecond;
}

bool subscription_cache::is_outdated(const subscription_key& key, std::uint64_t number) const {
    const auto known = entries_.find(key);
    const auto gone = gone_.find(key);
    return (known != entries_.end() && known->second.as_of > number) ||
           (gone != gone_.end() && gone->second > number);
}

void subscription_cache::catch_up(entry& known, const stored_subscription& read) {
    if (!known.is_status_ahead || read.status_changed >= known.status_changed) {
        known.is_status_ahead = false;
        known.status = read.status;
        known.status_changed = read.status_changed;
    }
    known.needs_shot = known.status == subscription_status::inactive
                           ? known.needs_shot || !read.claimant.empty()
                           : known.status == subscription_status::oneshot;

    if (read.activity.last_notification > known.seen.last_notification) {
        // Another process sent it, or an earlier run. From here on the steady clock counts.
        const auto age =
            std::clamp<instant>(date() - read.activity.last_notification, 0, longest_memory);
        const time_point sent = clock_.now() - std::chrono::microseconds(age);
        known.last_admitted = std::max(known.last_admitted.value_or(sent), sent);
    }
    const auto failures = failures_by(known.seen, read.activity);
    known.seen.sent = known.seen.failures = 0;
    merge(known.seen, read.activity);
    known.seen.failures = failures;
}

void subscription_cache::reindex(entry& known) {
    const bool is_wanted = known.is_servable && known.status != subscription_status::inactive;
    auto next = is_wanted ? known.content : nullptr;
    index_.replace(known.indexed, next);
    known.indexed = std::move(next);
}

subscription_cache::entry_map::iterator subscription_cache::drop(entry_map::iterator known) {
    index_.replace(known->second.indexed, nullptr);
    return entries_.erase(known);
}

}  // namespace penstock::context
