#include "context/delivery/dispatcher.hpp"

#include <utility>

namespace penstock::context {
namespace {

using steady = std::chrono::steady_clock;

constexpr std::chrono::seconds grace{2};

moment current_moment() {
    return {steady::now(), wall_now()};
}

}  // namespace

void dispatcher::inbox::put(answer next) {
    const std::scoped_lock lock(shared->mutex);
    answers.push_back(std::move(next));
    shared->for_dispatcher.notify_one();
}

dispatcher::dispatcher(std::shared_ptr<desk> shared, transport& carrier, duration timeout,
                       const courier_hooks& hooks)
    : inbox_(std::make_shared<inbox>(inbox{.shared = std::move(shared)})),
      desk_(*inbox_->shared),
      carrier_(carrier),
      timeout_(timeout),
      hooks_(hooks),
      thread_([this](const std::stop_token& stop) { serve(stop); }) {}

dispatcher::~dispatcher() {
    thread_.request_stop();
    thread_.join();
    asker_.stop();
}

void dispatcher::serve(const std::stop_token& stop) {
    name_thread("courier");
    while (!stop.stop_requested()) {
        std::vector<assignment> tasks;
        desk_.update([&](roster& lanes) { tasks = lanes.start(current_moment()); });
        under_way_ += tasks.size();
        for (const auto& each : tasks) {
            carry_out(each);
        }
        take(wait_for_work(stop));
    }
    for (const auto limit = steady::now() + grace; under_way_ > 0 && steady::now() < limit;) {
        take(wait_for_answers(limit));
    }
}

std::vector<dispatcher::answer> dispatcher::wait_for_work(const std::stop_token& stop) {
    std::unique_lock lock(desk_.mutex);
    const auto due = desk_.lanes.next_start();
    const auto has_news = [&] {
        return !inbox_->answers.empty() || desk_.lanes.next_start() != due;
    };
    if (due) {
        desk_.for_dispatcher.wait_until(lock, stop, *due, has_news);
    } else {
        desk_.for_dispatcher.wait(lock, stop, has_news);
    }
    return std::exchange(inbox_->answers, {});
}

std::vector<dispatcher::answer> dispatcher::wait_for_answers(time_point limit) {
    std::unique_lock lock(desk_.mutex);
    desk_.for_dispatcher.wait_until(lock, limit, [this] { return !inbox_->answers.empty(); });
    return std::exchange(inbox_->answers, {});
}

void dispatcher::take(const std::vector<answer>& answers) {
    under_way_ -= answers.size();
    // First, so that whoever sees the queue empty also sees the counters.
    for (const auto& each : answers) {
        report(each);
    }
    const auto now = current_moment();
    desk_.update([&](roster& lanes) {
        for (const auto& each : answers) {
            lanes.answer(each.to.item->lane, each.to.term,
                         [&](lane& work, settlement& news) { each.tell(work, now, news); });
        }
    });
}

void dispatcher::answer::tell(lane& work, moment now, settlement& news) const {
    const auto& id = to.item->id;
    switch (what) {
        case kind::attempted:
            work.attempted(id, result, now, news);
            break;
        case kind::unwanted:
            work.unwanted(id, now, news);
            break;
        case kind::buried:
            work.buried(id, news);
            break;
        case kind::postponed:
            work.postponed(id, now);
            break;
    }
}

void dispatcher::report(const answer& given) {
    const auto& item = *given.to.item;
    if (given.what == answer::kind::postponed) {
        log_.warning(fmt::format("notification {} has to wait: {}", item.id, given.result.reason));
    }
    if (given.what != answer::kind::attempted) {
        return;
    }
    if (given.result.ok()) {
        hooks_.on_success(item.lane, given.result);
    } else {
        hooks_.on_failure(item.lane, given.result, given.to.is_first);
    }
}

void dispatcher::carry_out(const assignment& next) {
    switch (next.action) {
        case task::kind::send:
            or_postpone(next, [&] { send(next, *next.item); });
            break;
        case task::kind::ask_then_send:
            asker_.post([this, next] { or_postpone(next, [&] { ask_then_send(next); }); });
            break;
        case task::kind::bury:
            or_postpone(next, [&] { bury(next); });
            break;
    }
}

void dispatcher::or_postpone(const assignment& next, callback<> step) {
    try {
        step();
    } catch (const std::exception& fault) {
        inbox_->put({next, answer::kind::postponed, {outcome::unavailable(fault.what())}});
    }
}

/// Each is asked about by itself, since an address can have parts that come from its entity.
void dispatcher::ask_then_send(const assignment& next) {
    if (auto item = *next.item; hooks_.is_still_wanted(item)) {
        send(next, item);
    } else {
        inbox_->put({next, answer::kind::unwanted});
    }
}

void dispatcher::send(const assignment& next, const notification& item) {
    std::optional<notification> timed;
    if (item.to.timeout == duration::zero()) {
        timed.emplace(item).to.timeout = timeout_;
    }
    carrier_.send(timed ? *timed : item, [box = inbox_, next](attempt result) {
        box->put({next, answer::kind::attempted, std::move(result)});
    });
}

void dispatcher::bury(const assignment& next) {
    hooks_.bury(*next.item, next.reason, [box = inbox_, next](const outcome& result) {
        if (result.ok()) {
            box->put({next, answer::kind::buried});
            return;
        }
        const auto why = fmt::format("its dead letter cannot be written: {}", result.reason);
        box->put({next, answer::kind::postponed, {outcome::unavailable(why)}});
    });
}

}  // namespace penstock::context
