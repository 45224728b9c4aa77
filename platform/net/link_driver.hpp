#pragma once

#include <functional>
#include <list>
#include <map>

#include "platform/net/bell.hpp"
#include "platform/net/broker_link.hpp"

namespace penstock {

/// A publication on its way.
struct parcel {
    publication content;
    time_point deadline;
    /// Null once it has been called.
    callback<outcome> done;
};

/// Takes parcels through one link, which it opens when there is work and replaces when it has
/// broken or stalled. Each parcel ends once. Part of the publisher, and used by one thread.
class link_driver {
public:
    explicit link_driver(std::function<std::unique_ptr<broker_link>()> open)
        : open_(std::move(open)) {}

    /// Takes up `more`, and works until there is news, `wake` rings or `longest_wait` has passed.
    void step(std::list<parcel> more, const bell& wake, duration longest_wait);

    /// Whether it has no work, and either no link or one that has been unused for `limit`.
    bool is_idle(duration limit) const;

private:
    void feed();
    void wait(const bell& wake, duration longest) const;
    void settle(const std::vector<broker_link::receipt>& receipts);
    void expire();
    bool needs_new_link() const;
    void drop_link(const outcome& verdict);

    std::function<std::unique_ptr<broker_link>()> open_;
    std::unique_ptr<broker_link> link_;
    std::list<parcel> waiting_;
    /// By ticket. One whose time is up stays here for as long as the link has it.
    std::map<std::uint64_t, parcel> under_way_;
    std::uint64_t next_ticket_ = 0;
    /// No parcel's time is up before this.
    time_point next_expiry_ = time_point::max();
    time_point last_progress_;
};

}  // namespace penstock
