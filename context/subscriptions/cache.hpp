#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "context/store/subscription_store.hpp"
#include "context/subscriptions/index/subscription_index.hpp"
#include "platform/executor.hpp"

namespace penstock::context {

/// The subscriptions in memory, compiled and indexed, with what decides whether each may notify.
/// It does not know the store: it is told what was read there, by any number of threads at once,
/// and believes the reading that began last.
class subscription_cache {
public:
    using handle = subscription_index::handle;

    /// One reading of the store. Make it before asking the store.
    class reading {
    public:
        explicit reading(subscription_cache& cache);
        reading(const reading&) = delete;
        reading& operator=(const reading&) = delete;
        ~reading();

        /// Compiles it, off the lock, if it has changed and is not what `ready` was compiled from.
        void found(const stored_subscription& read, handle ready = nullptr);
        void missed(const subscription_key& key);
        /// Those of the tenant, or of all, that were not found are gone.
        void missed_the_rest(const std::optional<std::string>& tenant);

    private:
        subscription_cache& cache_;
        std::uint64_t number_ = 0;
    };

    enum class admission : std::uint8_t { refused, granted, needs_shot, unknown };

    explicit subscription_cache(const executor& clock) : clock_(clock) {}

    /// Those that are triggered, and neither inactive nor expired.
    std::vector<handle> match(const std::string& tenant, const change& cause) const;
    /// Empty if it is not known, and null if it cannot be served.
    std::optional<handle> find(const subscription_key& key) const;

    /// `has_shot` says that the store has given this notification the shot of a `oneshot`.
    admission admit(const subscription& subject, const std::string& notification_id, bool has_shot,
                    bool is_initial);

    void note(const subscription_key& key, const activity& news);
    /// Makes it inactive if it has failed more often than it may, unless its status was set after
    /// the failure. Returns the time of the new status.
    std::optional<instant> enforce_limit(const subscription_key& key, instant failed_at);

private:
    struct entry {
        /// If it does not compile, this has only the key, the service path and the definition.
        handle content;
        bool is_servable = false;
        /// What the index has of it: nothing while it is inactive.
        handle indexed;
        /// The number of the reading that it is from.
        std::uint64_t as_of = 0;

        subscription_status status = subscription_status::active;
        instant status_changed = 0;
        /// The status is this process's doing, and the store has not been seen to have it.
        bool is_status_ahead = false;
        /// It is `oneshot`, or was until it became inactive.
        bool needs_shot = false;

        activity seen;
        std::optional<time_point> last_admitted;
        std::string last_admitted_id;
    };

    using entry_map = std::map<subscription_key, entry>;

    instant date() const;
    bool is_outdated(const subscription_key& key, std::uint64_t number) const;
    void catch_up(entry& known, const stored_subscription& read);
    void reindex(entry& known);
    entry_map::iterator drop(entry_map::iterator known);

    const executor& clock_;
    subscription_index index_;

    mutable std::mutex mutex_;
    entry_map entries_;
    std::uint64_t readings_ = 0;
    std::set<std::uint64_t> open_readings_;
    /// The reading that missed each. It is kept while an older one, which may have found it, is
    /// open.
    std::map<subscription_key, std::uint64_t> gone_;
};

}  // namespace penstock::context
