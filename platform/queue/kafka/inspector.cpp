#include "platform/queue/kafka/inspector.hpp"

#include <algorithm>
#include <limits>

#include "platform/queue/admission.hpp"
#include "platform/queue/kafka/fetcher.hpp"
#include "platform/queue/kafka/offsets.hpp"

namespace penstock::kafka {
namespace {

constexpr duration request_time{3000};

/// The last messages of each partition, in log order.
using tails = std::vector<std::deque<delivery>>;

/// Reads each partition from its start up to its end, or until `take` says no.
void read_up_to(catalog& topics, const std::string& topic, std::int64_t log,
                const std::vector<position>& starts, const std::vector<std::int64_t>& ends,
                const std::function<bool(delivery&&)>& take) {
    constexpr auto any = std::numeric_limits<std::size_t>::max();
    const auto& home = topics.admin().home();
    doorbell bell;
    // librdkafka wants a group even for reading alone. Nothing is committed in it.
    const client via(home, reader_settings(topics, home.options().prefix.text + ".topic-ids"));
    fetcher source(via, topics, topic, log, starts, bell);

    auto unfinished = starts;
    const auto reach = [&](std::int32_t partition, bool is_end) {
        std::erase_if(unfinished,
                      [&](const position& each) { return is_end && each.partition == partition; });
    };
    for (deadline until(request_time); !unfinished.empty();) {
        source.fill();
        if (source.rewound() || until.passed()) {
            throw queue_unavailable(fmt::format("Kafka at {}: cannot read topic \"{}\" just now",
                                                home.options().brokers, topic));
        }
        if (source.is_empty()) {
            bell.wait(until.left());
            continue;
        }
        auto [messages, reached] = source.take({any, any}, deadline(request_time));
        for (auto& item : messages) {
            const auto end = ends[item.at.partition];
            reach(item.at.partition, item.at.offset + 1 >= end);
            if (item.at.offset < end && !take(std::move(item))) {
                return;
            }
        }
        for (const auto& each : reached) {
            reach(each.partition, true);
        }
        until = deadline(request_time);
    }
}

/// Keeps the last `limit` of each partition.
tails read_tails(catalog& topics, const std::string& topic, const std::vector<position>& starts,
                 const std::vector<std::int64_t>& ends, std::size_t limit) {
    tails found(ends.size());
    const auto log = topics.ids().obtain(topic, deadline(request_time));
    read_up_to(topics, topic, log, starts, ends, [&](delivery&& item) {
        auto& tail = found[item.at.partition];
        tail.push_back(abridged(std::move(item)));
        if (tail.size() > limit) {
            tail.pop_front();
        }
        return true;
    });
    return found;
}

/// Merges by timestamp, but never against the order within a partition.
std::vector<delivery> merge_newest(tails found, std::size_t limit) {
    std::vector<delivery> merged;
    while (merged.size() < limit) {
        std::erase_if(found, [](const auto& tail) { return tail.empty(); });
        if (found.empty()) {
            break;
        }
        auto& latest = *std::ranges::max_element(
            found, {}, [](const auto& tail) { return tail.back().at.timestamp; });
        merged.push_back(std::move(latest.back()));
        latest.pop_back();
    }
    std::ranges::reverse(merged);
    return merged;
}

}  // namespace

std::int64_t inspector::backlog(const std::string& topic, const std::string& group) {
    const deadline until(request_time);
    const auto partitions = topics_.refresh_partitions(topic, until);
    // Commits are read first, so that none can have passed the ends.
    const auto commits = committed(topic, partitions, group, until);
    const auto ends = read_edges(topics_.admin(), topic, partitions, edge::end, until);
    std::vector<std::int64_t> firsts;
    std::int64_t total = 0;
    for (std::int32_t i = 0; i < partitions; ++i) {
        if (ends[i] == 0 || commits[i] == ends[i]) {
            continue;
        }
        if (firsts.empty()) {
            firsts = read_edges(topics_.admin(), topic, partitions, edge::first, until);
        }
        const auto next = commits[i] > ends[i] ? firsts[i] : std::max(commits[i], firsts[i]);
        total += std::max<std::int64_t>(0, ends[i] - next);
    }
    return total;
}

std::vector<delivery> inspector::newest(const std::string& topic, std::size_t limit) {
    const deadline until(request_time);
    const auto partitions = topics_.refresh_partitions(topic, until);
    const auto firsts = read_edges(topics_.admin(), topic, partitions, edge::first, until);
    const auto ends = read_edges(topics_.admin(), topic, partitions, edge::end, until);
    // Not every offset holds a message, so it may take a longer stretch to find enough.
    for (auto reach = limit;; reach *= 4) {
        std::vector<position> starts;
        for (std::int32_t i = 0; i < partitions; ++i) {
            if (const auto length = std::min<std::size_t>(ends[i] - firsts[i], reach)) {
                starts.push_back({i, ends[i] - static_cast<std::int64_t>(length)});
            }
        }
        if (starts.empty()) {
            return {};
        }
        auto found = read_tails(topics_, topic, starts, ends, limit);
        if (std::ranges::all_of(starts, [&](const position& start) {
                return found[start.partition].size() == limit ||
                       start.next == firsts[start.partition];
            })) {
            return merge_newest(std::move(found), limit);
        }
    }
}

std::vector<stretch> inspector::held(const std::string& topic) {
    const deadline until(request_time);
    const auto partitions = topics_.refresh_partitions(topic, until);
    const auto ends = read_edges(topics_.admin(), topic, partitions, edge::end, until);
    std::vector<stretch> found;
    if (std::ranges::count(ends, 0) == partitions) {
        return found;
    }
    const auto firsts = read_edges(topics_.admin(), topic, partitions, edge::first, until);
    const auto log = topics_.ids().obtain(topic, deadline(request_time));
    for (std::int32_t i = 0; i < partitions; ++i) {
        if (firsts[i] < ends[i]) {
            found.push_back({log, i, firsts[i], ends[i]});
        }
    }
    return found;
}

void inspector::read(const std::string& topic, const stretch& wanted,
                     const std::function<bool(delivery&&)>& take) {
    if (wanted.first < wanted.end) {
        read_up_to(topics_, topic, wanted.log, {{wanted.partition, wanted.first}},
                   std::vector(wanted.partition + 1, wanted.end), [&](delivery&& item) {
                       return item.at.offset < wanted.first || take(std::move(item));
                   });
    }
}

std::vector<std::int64_t> inspector::committed(const std::string& topic, std::int32_t partitions,
                                               const std::string& group, deadline until) {
    std::vector<std::int64_t> offsets(partitions, -1);
    if (group.empty()) {
        return offsets;
    }
    const auto& via = observer(group);
    via.discard_events();
    const auto commits = read_commits(via, partition_list::all(topic, partitions, 0), until);
    auto log = topics_.ids().known(topic);
    if (std::ranges::any_of(commits, [log](auto each) { return each.log.value_or(log) != log; })) {
        log = topics_.ids().read(topic, until).value_or(0);
    }
    std::ranges::transform(commits, offsets.begin(),
                           [log](auto each) { return each.holds_in(log) ? each.offset : -1; });
    return offsets;
}

const client& inspector::observer(const std::string& group) {
    const std::scoped_lock lock(mutex_);
    return observers_.try_emplace(group, topics_.admin().home(), observer_of(group)).first->second;
}

}  // namespace penstock::kafka
