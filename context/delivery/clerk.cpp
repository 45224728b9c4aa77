#include "context/delivery/clerk.hpp"

#include <algorithm>

#include "platform/wait.hpp"

namespace penstock::context {
namespace {

using namespace std::chrono_literals;
using steady = std::chrono::steady_clock;

constexpr time_point never = time_point::max();
constexpr duration survey_interval = 100ms;
/// With no lanes, a survey can only find what another process has left behind.
constexpr duration idle_survey_interval = 1s;
/// A long backlog makes a survey slow, so the rest after one grows with the time that it took.
constexpr int rest_per_survey = 4;
constexpr duration longest_rest = 4s;
constexpr int renewals_per_lease = 5;
constexpr duration first_pause = 50ms;
constexpr duration longest_pause = 2s;

}  // namespace

clerk::clerk(outbox& box, desk& shared)
    : box_(box), desk_(shared), thread_([this](const std::stop_token& stop) { serve(stop); }) {}

clerk::~clerk() {
    thread_.request_stop();
    thread_.join();
    slow_reads_.stop();
    surveys_.stop();
}

void clerk::serve(const std::stop_token& stop) {
    name_thread("outbox-clerk");
    errand next;
    for (bool with_survey = wait(stop); !stop.stop_requested(); with_survey = wait(stop)) {
        desk_.update([&](roster& lanes) { next = lanes.plan(with_survey, is_renewal_due()); });
        write(next, stop);
        persist(stop, [&] { renew(); });
        if (with_survey) {
            surveys_.post([this, stop] { persist(stop, [this] { survey(); }); });
        }
        if (desk_.delivers && !next.to_claim.empty()) {
            persist(stop, [&] { claim(next.to_claim); });
        }
        std::vector<lane_read> quick;
        for (auto& each : next.reads) {
            if (each.query.except_subjects.empty()) {
                quick.push_back(std::move(each));
            } else {
                slow_reads_.post([this, stop, each = std::move(each)] { read({each}, stop); });
            }
        }
        read(quick, stop);
    }
    desk_.update([&](roster& lanes) { next = lanes.plan_to_leave(); });
    write(next, stop);
}

bool clerk::wait(const std::stop_token& stop) {
    std::unique_lock lock(desk_.mutex);
    const auto survey_due = next_survey();
    const auto has_news = [&] { return desk_.lanes.has_errand() || next_survey() != survey_due; };
    const auto due = std::min(survey_due, lease_ ? next_renewal_ : never);
    if (due == never) {
        desk_.for_clerk.wait(lock, stop, has_news);
    } else {
        desk_.for_clerk.wait_until(lock, stop, due, has_news);
    }
    const bool with_survey = steady::now() >= next_survey();
    is_surveying_ = is_surveying_ || with_survey;
    return with_survey;
}

time_point clerk::next_survey() const {
    if (is_surveying_) {
        return never;
    }
    if (!last_survey_) {
        return {};
    }
    const duration usual = desk_.lanes.empty() ? idle_survey_interval : survey_interval;
    return lease_ ? *last_survey_ + std::max(usual, rest_after_survey_) : never;
}

void clerk::write(const errand& next, const std::stop_token& stop) {
    persist(stop, [&] {
        if (!next.news.empty()) {
            box_.settle(next.news);
        }
        if (!next.to_release.empty()) {
            box_.release(next.to_release);
        }
        if (!next.into_backoff.empty()) {
            box_.set_backoff(next.into_backoff, true);
        }
        if (!next.out_of_backoff.empty()) {
            box_.set_backoff(next.out_of_backoff, false);
        }
    });
}

bool clerk::is_renewal_due() const {
    return lease_ && steady::now() >= next_renewal_;
}

void clerk::renew() {
    const auto now = steady::now();
    if (!lease_ || now < next_renewal_) {
        return;
    }
    const auto until = safe_until();
    bool has_lanes = false;
    desk_.update([&](const roster& lanes) { has_lanes = !lanes.empty(); });
    const auto held = has_lanes ? box_.renew() : std::vector<subscription_key>();
    next_renewal_ = now + *lease_ / renewals_per_lease;
    desk_.update([&](roster& lanes) { lanes.renewed(held, until); });
}

void clerk::survey() {
    const auto began = steady::now();
    const auto reports = box_.survey();
    const auto ended = steady::now();
    const auto took = std::chrono::ceil<duration>(ended - began);
    desk_.update([&](roster& lanes) {
        lanes.surveyed(reports);
        is_surveying_ = false;
        last_survey_ = ended;
        rest_after_survey_ = std::min(rest_per_survey * took, longest_rest);
    });
    desk_.for_clerk.notify_one();
}

void clerk::claim(const std::vector<subscription_key>& lanes) {
    const auto until = safe_until();
    const auto won = box_.claim(lanes);
    desk_.update([&](roster& all) { all.claimed(won, until); });
}

void clerk::read(const std::vector<lane_read>& wanted, const std::stop_token& stop) {
    if (wanted.empty() || stop.stop_requested()) {
        return;
    }
    std::vector<parcel_query> queries;
    std::ranges::transform(wanted, std::back_inserter(queries), &lane_read::query);
    persist(stop, [&] {
        auto batches = box_.read_all(queries);
        desk_.update([&](roster& lanes) {
            for (std::size_t i = 0; i < wanted.size(); ++i) {
                lanes.answer(queries[i].lane, wanted[i].term, [&](lane& work, settlement&) {
                    work.end_read(std::move(batches[i]));
                });
            }
        });
    });
}

time_point clerk::safe_until() const {
    return lease_ ? steady::now() + *lease_ - *lease_ / renewals_per_lease : never;
}

void clerk::persist(const std::stop_token& stop, const std::function<void()>& step) {
    for (auto pause = first_pause; !has_given_up_; pause = std::min(2 * pause, longest_pause)) {
        try {
            step();
            return;
        } catch (const std::exception& fault) {
            log_.warning(fmt::format("notifications wait for the outbox: {}", fault.what()));
        }
        if (stop.stop_requested()) {
            has_given_up_ = true;
        }
        pause_for(pause, stop);
    }
}

}  // namespace penstock::context
