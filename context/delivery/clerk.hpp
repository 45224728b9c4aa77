#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <thread>

#include "context/delivery/desk.hpp"
#include "platform/log.hpp"
#include "platform/thread_executor.hpp"

namespace penstock::context {

/// Runs the roster's errands to the outbox, one after another, so that what piles up during one
/// shares the next. For a shared outbox it also renews the leases and looks at what the other
/// processes do. A step that fails is tried until it works.
class clerk {
public:
    clerk(outbox& box, desk& shared);
    /// Notes what has finished and gives up the leases, if the store answers.
    ~clerk();

private:
    void serve(const std::stop_token& stop);
    /// Waits until there is something to do. Returns whether a survey is due.
    bool wait(const std::stop_token& stop);
    time_point next_survey() const;

    void write(const errand& next, const std::stop_token& stop);
    bool is_renewal_due() const;
    void renew();
    void survey();
    void claim(const std::vector<subscription_key>& lanes);
    void read(const std::vector<lane_read>& wanted, const std::stop_token& stop);

    /// The time until which a lease that is asked for now can be relied on.
    time_point safe_until() const;
    void persist(const std::stop_token& stop, const std::function<void()>& step);

    outbox& box_;
    desk& desk_;
    std::optional<duration> lease_ = box_.lease();
    time_point next_renewal_;
    /// The desk's lock guards these three.
    bool is_surveying_ = false;
    std::optional<time_point> last_survey_;
    duration rest_after_survey_{};
    /// The store failed while it was stopping, so no further step is tried.
    std::atomic<bool> has_given_up_ = false;
    log::throttle log_;
    /// Surveys, and reads that pass over stuck subjects, take longer with a long backlog. On
    /// threads of their own they make no other lane wait.
    thread_executor surveys_{"outbox-survey"};
    thread_executor slow_reads_{"outbox-skim"};
    std::jthread thread_;
};

}  // namespace penstock::context
