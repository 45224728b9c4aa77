#include "pipeline/runtime.hpp"

#include <algorithm>
#include <utility>

namespace penstock {
namespace {

/// Every ticket at a runtime's gate is a flight.
flight& flight_of(ticket* own) {
    return *static_cast<flight*>(own);
}

/// A delete is for targets only. A patch may not show whether `when` holds: a target then gets it,
/// since it may hold the record, and any other stage leaves it alone.
bool applies(const step_plan& step, const record& item) {
    if (step.type != step_plan::kind::stage || (item.filtered && !step.feeds_gate)) {
        return false;
    }
    if (step.stage.is_target) {
        return step.options.when.test(item) != truth::no;
    }
    return item.op != operation::erase && step.options.when.test(item) == truth::yes;
}

void filter_out(record& item) {
    item.op = operation::erase;
    item.filtered = true;
    item.attributes = {};
    item.attachments.clear();
}

fate fate_at_the_end(const record& item) {
    if (item.filtered) {
        return fate::filtered;
    }
    return item.op == operation::erase ? fate::deleted : fate::delivered;
}

}  // namespace

runtime::runtime(assembly& parts, std::shared_ptr<executor> loop, reporter report)
    : parts_(parts),
      inbox_(std::move(loop), [this] { settle(); }),
      report_(std::move(report)),
      gate_(parts.gate),
      free_slots_(parts.concurrency) {
    if (parts_.marks) {
        keeper_.emplace(
            gate_, *parts_.marks, inbox_, parts_.counts, [this](flight& own) { enroll(own); },
            [this](flight& own) { after_mark(own); });
    }
    for (std::size_t i = 0; i < parts_.steps.size(); ++i) {
        if (parts_.steps[i].calls) {
            dispatchers_.try_emplace(
                i, parts_.steps[i], inbox_, parts_.counts,
                [this](flight& own, const outcome& result) { after_call(own, result); });
        }
    }
}

void runtime::accept(std::vector<std::unique_ptr<flight>> flights,
                     const std::vector<position>& ends) {
    parts_.counts.received += std::ssize(flights);
    std::vector<flight*> to_register;
    for (auto& each : flights) {
        auto& own = progress_.add(std::move(each));
        if (!own.fault.empty()) {
            fail(own, own.fault);
        } else if (keeper_) {
            to_register.push_back(&own);
        } else {
            queued_.push_back(own);
        }
    }
    if (keeper_ && !to_register.empty()) {
        keeper_->recall(std::move(to_register));
    }
    for (const auto end : ends) {
        progress_.skip_to(end);
        freed_ = freed_.value_or(budget{});
    }
    settle();
}

void runtime::drain(drain_times times, callback<> done) {
    mode_ = mode::draining;
    drained_ = std::move(done);
    grace_end_ =
        inbox_.after(times.grace, [this] { mode_ = std::max(mode_, mode::finishing_writes); });
    if (times.limit) {
        drain_end_ = inbox_.after(*times.limit, [this] { mode_ = mode::stopped; });
    }
    settle();
}

/// Runs after every event. Doing this once an event, not once a record, is what makes batches.
void runtime::settle() {
    if (mode_ <= mode::draining) {
        fill_slots();
        if (keeper_) {
            keeper_->flush();
        }
        for (auto& [index, each] : dispatchers_) {
            each.dispatch();
        }
    }
    if (freed_) {
        report_(*freed_, progress_.committable());
        freed_.reset();
    }
    if (drained_ && has_drained()) {
        mode_ = mode::stopped;
        std::exchange(drained_, nullptr)();
    }
}

void runtime::fill_slots() {
    while (free_slots_ > 0) {
        auto& line = resumed_.empty() && mode_ == mode::running ? queued_ : resumed_;
        if (line.empty()) {
            return;
        }
        auto& next = line.front();
        line.pop_front();
        next.has_slot = true;
        --free_slots_;
        advance(next);
    }
}

bool runtime::has_drained() const {
    const bool patient = mode_ == mode::draining;
    if (patient && (unwritten_dead_letters_ > 0 || (keeper_ && keeper_->is_saving()))) {
        return false;
    }
    return mode_ == mode::stopped || std::ranges::none_of(dispatchers_, [&](const auto& each) {
               return each.second.is_calling() && (patient || each.second.is_target());
           });
}

void runtime::enroll(flight& next) {
    gate::enroll(next, next.item, next.original.at.offset, inbox_.now(), covered_);
    next.item.version = next.version();
    next.state = flight::phase::queued;
    for (auto* older : covered_) {
        drop_covered(flight_of(older), next);
    }
    covered_.clear();
    if (is_superseded(next)) {
        finish(next, fate::superseded);
    } else if (!next.in_queue.is_linked()) {
        queued_.push_back(next);
    }
}

void runtime::drop_covered(flight& older, flight& newer) {
    if (older.state == flight::phase::queued) {
        // Were it sent to the back each time, an id that keeps changing would never get a slot.
        if (!newer.in_queue.is_linked()) {
            queued_.insert(flight_queue::s_iterator_to(older), newer);
        }
        finish(older, fate::superseded);
    } else if (older.state == flight::phase::parked && is_superseded(older)) {
        finish(older, fate::superseded);
    }
}

bool runtime::is_superseded(flight& own) {
    return own.has_ticket && gate_.is_superseded(own, inbox_.now());
}

void runtime::advance(flight& own) {
    own.state = flight::phase::busy;
    if (is_superseded(own)) {
        finish(own, fate::superseded);
        return;
    }
    for (; own.step < parts_.steps.size(); ++own.step) {
        const auto& current = parts_.steps[own.step];
        if (current.plan.type == step_plan::kind::gate) {
            ask_gate(own);
            return;
        }
        if (applies(current.plan, own.item) && !run_stage(own, current)) {
            return;
        }
    }
    finish(own, fate_at_the_end(own.item));
}

/// Returns whether the flight can go straight on.
bool runtime::run_stage(flight& own, const step& current) {
    if (current.calls) {
        own.failures = 0;
        own.strikes = 0;
        dispatchers_.at(own.step).add(own);
        return false;
    }
    try {
        if (current.transforms) {
            current.transforms->apply(own.item);
        } else if (const auto answer = current.selects->admits(own.item); answer == truth::no) {
            filter_out(own.item);
        } else {
            own.admitted = own.admitted || answer == truth::yes;
        }
        return true;
    } catch (const std::exception& fault) {
        fail(own, fault.what());
        return false;
    }
}

void runtime::ask_gate(flight& own) {
    own.filtered = own.item.filtered;
    switch (gate_.resequence(own, inbox_.now())) {
        case verdict::pass:
            own.item.filtered = false;  // From here on it is a delete like any other.
            [[fallthrough]];
        case verdict::withhold:
            keeper_.value().save(own);
            break;
        case verdict::wait:
            own.state = flight::phase::parked;
            release_slot(own);
            break;
        case verdict::superseded:
            finish(own, fate::superseded);
            break;
        case verdict::late:
            fail(own,
                 "it arrived after a later patch had been applied; send the whole record "
                 "again with a higher seq");
            break;
        case verdict::baseless:
            if (own.admitted) {
                fail(own,
                     "this patch brings back a record that was filtered out, and the target "
                     "lacks the rest of it; send the whole record");
            } else {
                finish(own, fate::filtered);
            }
            break;
    }
}

void runtime::after_mark(flight& own) {
    if (own.item.filtered) {
        finish(own, fate::filtered);
    } else {
        ++own.step;
        advance(own);
    }
}

void runtime::after_call(flight& own, const outcome& result) {
    if (result.ok()) {
        ++own.step;
        advance(own);
    } else if (result.result == outcome::kind::superseded || is_superseded(own)) {
        finish(own, fate::superseded);
    } else {
        fail(own, result.reason);
    }
}

void runtime::fail(flight& own, const std::string& reason) {
    static const std::string part = "the dead letters";
    const auto on_written = [this, &own, reason](const outcome& result) {
        --unwritten_dead_letters_;
        if (result.ok()) {
            parts_.counts.clear_waiting(part);
            finish(own, fate::failed);
            return;
        }
        parts_.counts.set_waiting(part, result.reason);
        own.wake_up =
            inbox_.after(std::chrono::seconds(1), [this, &own, reason] { fail(own, reason); });
    };
    own.state = flight::phase::busy;
    ++unwritten_dead_letters_;
    const auto& at = own.original.at;
    parts_.dead.add(
        {.original = own.original.content,
         .reason = reason,
         .pipeline = parts_.plan.name,
         .stage = own.fault.empty() ? parts_.steps[own.step].plan.name : "",
         .position = fmt::format("{}:{}:{}", parts_.plan.topic, at.partition, at.offset)},
        inbox_.reply<outcome>(on_written));
}

void runtime::release_slot(flight& own) {
    free_slots_ += std::exchange(own.has_slot, false) ? 1 : 0;
}

void runtime::finish(flight& own, fate end) {
    if (own.filtered && end == fate::deleted) {
        gate::confirm_absent(own);
        keeper_.value().save_lazily(own);
    }
    if (own.has_ticket) {
        gate_.finish(own, woken_);
        for (auto* next : woken_) {
            resumed_.push_back(flight_of(next));
        }
        woken_.clear();
    }
    release_slot(own);
    parts_.counts.count(end);
    const auto freed = freed_.value_or(budget{});
    freed_ = {freed.messages + 1, freed.bytes + own.size};
    progress::finish(own);
}

}  // namespace penstock
