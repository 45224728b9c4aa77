#include "pipeline/dispatcher.hpp"

#include <algorithm>
#include <span>

#include "pipeline/cache/stage_cache.hpp"
#include "pipeline/paced_stage.hpp"

namespace penstock {

dispatcher::dispatcher(const step& own, const mailbox& inbox, statistics& counts,
                       const witness& watch, listeners tell)
    : step_(own),
      inbox_(inbox),
      counts_(counts),
      witness_(watch),
      tell_(std::move(tell)),
      limits_(own.calls->limits()),
      paced_(dynamic_cast<const paced_stage*>(own.calls.get())),
      retries_(own.plan.options.retry, own.plan.stage.is_target) {}

void dispatcher::add(flight& next) {
    next.state = flight::phase::parked;
    (step_.cache ? unlooked_ : waiting_).push_back(next);
}

void dispatcher::wait_for_call(flight& next) {
    next.state = flight::phase::parked;
    waiting_.push_back(next);
}

void dispatcher::dispatch() {
    if (!unlooked_.empty() && !is_looking_up_) {
        start_lookup();
    }
    while (!waiting_.empty() && unanswered_ < limits_.calls) {
        if (const auto pause = paced_ != nullptr ? paced_->pause() : duration();
            pause > duration::zero()) {
            next_turn_ = inbox_.after(pause, [] {});  // Every handler ends in a dispatch.
            return;
        }
        start_call();
    }
}

void dispatcher::start_lookup() {
    constexpr std::size_t largest_lookup = 256;
    std::vector<flight*> flights;
    std::vector<record> records;
    for (; !unlooked_.empty() && flights.size() < largest_lookup; unlooked_.pop_front()) {
        unlooked_.front().state = flight::phase::busy;
        flights.push_back(&unlooked_.front());
        records.push_back(unlooked_.front().item);
    }
    is_looking_up_ = true;
    step_.cache->look_up(std::move(records),
                         inbox_.reply<std::vector<cache_lookup>>([this, flights](auto found) {
                             on_lookup(flights, std::move(found));
                         }));
}

void dispatcher::on_lookup(const std::vector<flight*>& flights, std::vector<cache_lookup> found) {
    is_looking_up_ = false;
    for (std::size_t i = 0; i < flights.size(); ++i) {
        auto& own = *flights[i];
        if (auto& result = found[i].result) {
            step_.meter->cached.add();
            own.item = std::move(*result);
            tell_.ended(own, {});
        } else if (tell_.is_wanted(own)) {
            own.cache_key = std::move(found[i].key);
            wait_for_call(own);
        }
    }
}

void dispatcher::start_call() {
    const auto number = ++last_number_;
    auto& pending = calls_[number];
    stage_call call{.timeout = step_.plan.options.timeout};
    while (!waiting_.empty() && pending.flights.size() < limits_.batch) {
        auto& own = waiting_.front();
        waiting_.pop_front();
        own.state = flight::phase::busy;
        pending.flights.push_back(&own);
    }
    call.records.reserve(pending.flights.size());
    for (const auto* each : pending.flights) {
        call.records.push_back(step_.cache ? step_.cache->input_of(each->item, each->cache_key)
                                           : each->item);
    }
    call.outcomes.resize(pending.flights.size());
    if (paced_ == nullptr) {
        // The stage goes first if it keeps the timeout itself, because it knows the better reason.
        constexpr duration allowance{250};
        pending.deadline =
            inbox_.after(call.timeout + allowance, [this, number] { on_timeout(number); });
    }

    const auto reply = [this, number] {
        return inbox_.reply<stage_call>(
            [this, number](stage_call answer) { on_answer(number, std::move(answer)); });
    };
    ++unanswered_;
    try {
        step_.calls->start(std::move(call), reply());
    } catch (const std::exception& fault) {
        reply()({.outcomes = std::vector(pending.flights.size(), outcome::retry(fault.what()))});
    }
}

void dispatcher::on_answer(std::uint64_t number, stage_call answer) {
    --unanswered_;
    const auto pending = calls_.extract(number);
    if (pending.empty()) {
        return;
    }
    const auto& flights = pending.mapped().flights;
    for (std::size_t i = 0; i < flights.size(); ++i) {
        if (answer.outcomes.at(i).ok()) {
            take_result(*flights[i], answer, i);
        }
        conclude(*flights[i], answer.outcomes[i], number);
    }
}

void dispatcher::take_result(flight& own, stage_call& answer, std::size_t index) const {
    if (step_.cache) {
        step_.cache->take_output(own.item, own.cache_key, answer.records.at(index));
    } else if (!is_target()) {
        own.item = std::move(answer.records.at(index));
    } else if (index < answer.records.size()) {
        own.item.annotations = std::move(answer.records[index].annotations);
    }
    if (step_.plan.stage.splits) {
        std::ranges::move(std::span(answer.records).subspan(1), std::back_inserter(own.parts));
    }
}

void dispatcher::on_timeout(std::uint64_t number) {
    const auto pending = calls_.extract(number);
    const auto result = outcome::retry("timed out after " +
                                       option_type<duration>::show(step_.plan.options.timeout));
    for (auto* each : pending.mapped().flights) {
        conclude(*each, result, number);
    }
}

void dispatcher::conclude(flight& tried, const outcome& result, std::uint64_t number) {
    if (result.result != outcome::kind::retry && result.result != outcome::kind::unavailable) {
        retries_.succeeded(number);  // Even a refusal shows that the other side is up.
        counts_.clear_waiting(step_.label);
        tell_.ended(tried, result);
        return;
    }
    const auto pause = retries_.failed(tried, result, number, inbox_.now());
    if (!pause) {
        counts_.clear_waiting(step_.label);
        tell_.ended(tried,
                    outcome::failed(fmt::format("{} (attempt {})", result.reason, tried.failures)));
        return;
    }
    if (result.result == outcome::kind::unavailable || retries_.looks_down()) {
        counts_.set_waiting(step_.label, result.reason);
    }
    if (!tell_.wants_retry(tried)) {
        return;
    }
    witness_.retries(tried, result.reason);
    tried.state = flight::phase::parked;
    tried.wake_up = inbox_.after(*pause, [this, &tried] { wait_for_call(tried); });
}

}  // namespace penstock
