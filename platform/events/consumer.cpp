#include "platform/events/consumer.hpp"

#include <algorithm>
#include <atomic>
#include <iterator>
#include <utility>

#include "platform/store/mongo/stamp.hpp"

namespace penstock::events {
namespace {

constexpr std::chrono::seconds pause_after_failure{1};

}  // namespace

struct consumer::attachment {
    filter wanted;
    listener hear;
    /// Held during a call.
    std::mutex mutex;
    std::atomic<bool> is_dropped = false;
    bool is_owed_resync = true;
    time_point next_attempt = time_point::min();
};

consumer::consumer(event_store& store, duration timeout)
    : store_(store), name_(fmt::format("{:016x}", mongo::new_stamp())), timeout_(timeout) {}

listening consumer::listen(filter wanted, listener hear) {
    const auto made = std::make_shared<attachment>();
    made->wanted = std::move(wanted);
    made->hear = std::move(hear);
    const std::scoped_lock lock(mutex_);
    attached_.push_back(made);
    return {made.get(), [made](void* /*same*/) {
                const std::scoped_lock no_call(made->mutex);
                made->is_dropped = true;
                made->hear = nullptr;
            }};
}

void consumer::poll(time_point now) {
    const auto current = attached();
    if (current != enrolled_) {
        enroll(current);
    }
    const auto all = take(current).events();
    for (const auto& each : current) {
        serve(*each, all, now);
    }
}

consumer::attachments consumer::attached() {
    const std::scoped_lock lock(mutex_);
    std::erase_if(attached_, [](const auto& each) { return each->is_dropped.load(); });
    return attached_;
}

void consumer::enroll(const attachments& current) {
    enrollment own{.name = name_, .timeout = timeout_};
    own.filters.reserve(current.size());
    for (const auto& each : current) {
        own.filters.push_back(each->wanted);
    }
    store_.enroll(own);
    enrolled_ = current;
}

digest consumer::take(const attachments& current) {
    const bool has_lost = std::exchange(may_have_lost_, true);
    auto taken = store_.take(name_);
    if (!taken) {
        enroll(current);
        taken = store_.take(name_);
    }
    if (!taken) {
        return {};
    }
    if (has_lost) {
        taken->add(event{kind::resync});
    }
    may_have_lost_ = false;
    return std::move(*taken);
}

void consumer::serve(attachment& target, std::span<const event> all, time_point now) {
    const std::scoped_lock lock(target.mutex);
    if (target.is_dropped || now < target.next_attempt) {
        return;
    }
    std::vector<event> own;
    if (target.is_owed_resync && (all.empty() || all.front().what != kind::resync)) {
        own.push_back({kind::resync});
    }
    std::ranges::copy_if(all, std::back_inserter(own),
                         [&](const auto& each) { return target.wanted.passes(each); });
    if (own.empty()) {
        return;
    }
    try {
        target.hear(own);
        target.is_owed_resync = false;
    } catch (const std::exception& fault) {
        target.is_owed_resync = true;
        target.next_attempt = now + pause_after_failure;
        log_.warning(fmt::format("cannot yet act on an event: {}", fault.what()));
    }
}

}  // namespace penstock::events
