#include "platform/queue/kafka/catalog.hpp"

#include <algorithm>

#include "platform/queue/admission.hpp"
#include "platform/queue/kafka/admin.hpp"
#include "platform/queue/kafka/offsets.hpp"
#include "platform/thread_executor.hpp"
#include "platform/wait.hpp"

namespace penstock::kafka {
namespace {

using namespace std::chrono_literals;

constexpr duration prepare_time = 6s;
constexpr duration round_pause = 3s;
/// Whoever deleted a topic gets this many rounds to create it with settings of their own.
constexpr int rounds_of_grace = 2;
constexpr duration id_renewal = 1h;

constexpr std::size_t kafka_default_limit = 1'048'588;
/// librdkafka sends at most a billion bytes in a request.
constexpr std::size_t highest_limit = 990'000'000;
constexpr std::size_t room_for_reason = std::size_t{1} << 20;

/// Nobody asks for the id of a topic that is only written, and that would take the right to read.
/// Dead letters are read only once there are some.
std::vector<std::string> topics_that_are_read(const std::vector<topic_plan>& plans,
                                              const log_ids& ids) {
    std::vector<std::string> names;
    for (const auto& plan : plans) {
        if (!plan.groups.empty() || (plan.holds_dead_letters && ids.known(plan.name) != 0)) {
            names.push_back(plan.name);
        }
    }
    return names;
}

/// A new topic reaches the brokers one by one, and until then they deny that it exists.
template <typename Step>
void persist(deadline until, Step step) {
    for (;;) {
        try {
            step();
            return;
        } catch (const queue_unavailable&) {
            if (until.left() < 1s) {
                throw;  // A last, hurried attempt would only replace the cause by a timeout.
            }
        }
        std::this_thread::sleep_for(50ms);
    }
}

[[noreturn]] void throw_missing(const std::string& topic) {
    throw queue_unavailable(fmt::format("the Kafka topic \"{}\" does not exist", topic));
}

}  // namespace

catalog::catalog(const cluster& home)
    : admin_(home, observer_of(home.options().prefix.text + ".topic-ids")),
      keeper_([this](const std::stop_token& stop) { keep(stop); }) {}

void catalog::prepare(const std::vector<topic_plan>& plans) {
    const deadline until(prepare_time);
    // Dead letters come last, as their size limit follows from the others.
    auto ordered = plans;
    std::ranges::sort(ordered, {}, &topic_plan::holds_dead_letters);
    std::vector<topic_plan> missing;
    for (const auto& plan : ordered) {
        persist(until, [&] {
            if (!learn(plan, until)) {
                missing.push_back(plan);
            }
        });
    }
    if (!missing.empty()) {
        // Nothing is created beside the topics of a later release.
        persist(until, [&] { ids_.check_formats(topics_that_are_read(planned(), ids_), until); });
    }
    for (const auto& plan : missing) {
        persist(until, [&] {
            if (!learn(plan, until)) {
                create(plan, until);
                if (!learn(plan, until)) {
                    throw_missing(plan.name);
                }
            }
        });
    }
    persist(until, [&] { ids_.establish(topics_that_are_read(plans, ids_), until); });
}

std::int32_t catalog::refresh_partitions(const std::string& topic, deadline until) {
    const auto count = describe_topic(admin_, topic, until).partitions;
    if (count == 0) {
        throw_missing(topic);
    }
    const std::scoped_lock lock(mutex_);
    if (const auto found = topics_.find(topic); found != topics_.end()) {
        found->second.partitions = count;
    }
    return count;
}

std::int32_t catalog::partitions(const std::string& topic) const {
    const std::scoped_lock lock(mutex_);
    return find(topic).partitions;
}

std::size_t catalog::size_limit(const std::string& topic) const {
    const std::scoped_lock lock(mutex_);
    return find(topic).size_limit;
}

catalog::limit_range catalog::size_limits() const {
    limit_range range{kafka_default_limit, kafka_default_limit};
    const std::scoped_lock lock(mutex_);
    for (const auto& [name, each] : topics_) {
        range.smallest = std::min(range.smallest, each.size_limit);
        range.largest = std::max(range.largest, each.size_limit);
    }
    return range;
}

const catalog::entry& catalog::find(const std::string& topic) const {
    const auto found = topics_.find(topic);
    if (found == topics_.end()) {
        throw not_prepared(topic);
    }
    return found->second;
}

std::vector<topic_plan> catalog::planned() const {
    std::vector<topic_plan> plans;
    const std::scoped_lock lock(mutex_);
    plans.reserve(topics_.size());
    for (const auto& [name, each] : topics_) {
        plans.push_back(each.plan);
    }
    return plans;
}

void catalog::create(const topic_plan& plan, deadline until) {
    if (plan.keeps_bytes > 0) {
        // Kafka deletes whole segments, and takes none below a mebibyte.
        const auto segment = std::clamp<std::size_t>(plan.keeps_bytes / 8, 1U << 20U, 1U << 30U);
        create_topic(admin_, plan.name, 1,
                     {{"cleanup.policy", "delete"},
                      {"retention.bytes", std::to_string(plan.keeps_bytes)},
                      {"segment.bytes", std::to_string(segment)}},
                     until);
        return;
    }
    if (!plan.holds_dead_letters) {
        create_topic(admin_, plan.name, admin_.home().options().partitions, {}, until);
        return;
    }
    auto largest = kafka_default_limit;
    for (const auto& other : planned()) {
        largest = other.holds_dead_letters ? largest : std::max(largest, size_limit(other.name));
    }
    create_topic(admin_, plan.name, 1,
                 {{"cleanup.policy", "delete"},
                  {"retention.ms", "-1"},
                  {"retention.bytes", "-1"},
                  {"max.message.bytes", std::to_string(largest + room_for_reason)}},
                 until);
}

bool catalog::learn(const topic_plan& plan, deadline until) {
    const auto [count, broker] = describe_topic(admin_, plan.name, until);
    if (count == 0) {
        return false;
    }
    // Where the limit is kept from us, the user's word for it is the best there is.
    const auto& home = admin_.home();
    auto limit = read_size_limit(admin_, plan.name, broker, until)
                     .value_or(home.property("message.max.bytes", kafka_default_limit) +
                               (plan.holds_dead_letters ? room_for_reason : 0));
    if (!plan.holds_dead_letters) {
        limit = std::min(limit, home.property("message.max.bytes", limit));
    }
    const std::scoped_lock lock(mutex_);
    topics_[plan.name] = {plan, count, std::min(limit, highest_limit)};
    return true;
}

void catalog::keep(const std::stop_token& stop) {
    name_thread("kafka-topics");
    std::map<std::string, int> rounds_missing;
    deadline renewal(id_renewal);
    const auto attempt = [&](auto step) {
        try {
            if (!stop.stop_requested()) {
                step(deadline(1s));
            }
        } catch (const std::exception& fault) {
            log::write(log::level::debug, fault.what());  // Senders and readers report outages.
        }
    };
    while (pause_for(round_pause, stop)) {
        admin_.discard_events();
        for (const auto& plan : planned()) {
            attempt([&](deadline until) {
                auto& rounds = rounds_missing[plan.name];
                rounds = learn(plan, until) ? 0 : rounds + 1;
                if (rounds > rounds_of_grace) {
                    admin_.home().warn(
                        fmt::format("topic \"{}\" was deleted; creating it again", plan.name));
                    create(plan, until);
                }
            });
        }
        if (renewal.passed()) {
            attempt([&](deadline until) {
                ids_.establish(topics_that_are_read(planned(), ids_), until);
                renewal = deadline(id_renewal);
            });
        }
    }
}

}  // namespace penstock::kafka
