// What it costs to match one change among 100,000 subscriptions, and among 100. Each change
// triggers exactly one of them. It times the cache, which is all that the registry asks in a match.
//
// Usage: matching

#include <algorithm>
#include <array>
#include <cstddef>
#include <ctime>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "context/subscriptions/cache.hpp"
#include "platform/thread_executor.hpp"

namespace {

using namespace penstock;
using namespace penstock::context;

constexpr std::size_t few = 100;
constexpr std::size_t many = 100'000;
constexpr std::size_t changes_per_round = 100'000;
constexpr std::size_t rounds = 9;
constexpr double goal = 2;

/// In each text, `{}` stands for the number of the subscription, in six digits.
struct workload {
    std::string_view name;
    std::string_view selector;
    std::string_view watched;
    std::string_view changed_id;
};

constexpr std::array workloads{
    workload{"Exact id", R"("id":"urn:Room:{}")", "temperature", "urn:Room:{}"},
    workload{"Id pattern with a prefix", R"("idPattern":"^urn:Room:{}:.*")", "temperature",
             "urn:Room:{}:north"},
    workload{"Id pattern without one", R"("idPattern":"[a-z]+:(Room|Hall):.*{}:\\w+$")",
             "temperature", "urn:Room:{}:north"},
    workload{"Attribute, on any id", R"("idPattern":".*")", "sensor{}", "urn:Room:{}"},
};

std::string numbered(std::string_view text, std::size_t number) {
    return fmt::format(fmt::runtime(text), fmt::format("{:06}", number));
}

void fill(subscription_cache& cache, const workload& kind, std::size_t count) {
    subscription_cache::reading reading(cache);
    for (std::size_t number = 0; number < many; number += many / count) {
        const auto body = fmt::format(
            R"({{"subject":{{"entities":[{{{},"type":"Room"}}],"condition":{{"attrs":["{}"]}}}},)"
            R"("notification":{{"http":{{"url":"http://receiver.example/"}}}}}})",
            numbered(kind.selector, number), numbered(kind.watched, number));
        reading.found({.key = {"", fmt::format("{:024x}", number)},
                       .definition = read_subscription(json_view(body)).definition});
    }
}

/// A round of changes in random order, which trigger `count` different subscriptions.
std::vector<change> changes_for(const workload& kind, std::size_t count) {
    std::vector<change> all;
    all.reserve(changes_per_round);
    for (std::size_t index = 0; index < changes_per_round; ++index) {
        const auto number = index % count * (many / count);
        const auto name = numbered(kind.watched, number);
        all.push_back({.kind = alteration::change,
                       .state = {.key = {numbered(kind.changed_id, number), "Room", "/site/east"},
                                 .attributes = {{name, "Number", "21"}}},
                       .named = {name},
                       .changed = {name}});
    }
    std::ranges::shuffle(all, std::mt19937(1));
    return all;
}

double thread_nanoseconds() {
    timespec now{};
    if (clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now) != 0) {
        throw std::runtime_error("this system does not tell a thread's CPU time");
    }
    return static_cast<double>(now.tv_sec) * 1e9 + static_cast<double>(now.tv_nsec);
}

double cost_of(const subscription_cache& cache, const std::vector<change>& changes) {
    const auto start = thread_nanoseconds();
    for (const auto& each : changes) {
        if (cache.match("", each).size() != 1) {
            throw std::runtime_error(each.state.key.id + " did not trigger one subscription");
        }
    }
    return (thread_nanoseconds() - start) / static_cast<double>(changes.size());
}

double median(std::array<double, rounds> costs) {
    std::ranges::sort(costs);
    return costs[rounds / 2];
}

/// Prints a row, and returns whether it meets the goal.
bool measure(const workload& kind, const executor& clock) {
    subscription_cache small(clock);
    subscription_cache large(clock);
    fill(small, kind, few);
    fill(large, kind, many);
    const auto same = changes_for(kind, few);
    const auto spread = changes_for(kind, many);

    std::array<double, rounds> among_few{};
    std::array<double, rounds> among_many{};
    std::array<double, rounds> all_over{};
    for (std::size_t round = 0; round < rounds; ++round) {
        among_few.at(round) = cost_of(small, same);
        among_many.at(round) = cost_of(large, same);
        all_over.at(round) = cost_of(large, spread);
    }
    const auto base = median(among_few);
    const auto ratio = median(among_many) / base;
    fmt::print("| {} | {:.0f} | {:.0f} | {:.2f} × | {:.0f} | {:.2f} × |\n", kind.name, base,
               median(among_many), ratio, median(all_over), median(all_over) / base);
    return ratio <= goal;
}

}  // namespace

int main() {
    try {
        const thread_executor clock("clock");
        fmt::print(
            "| Subscriptions | ns among 100 | ns among 100,000 | Ratio | ns, spread | Ratio |\n"
            "| --- | --- | --- | --- | --- | --- |\n");
        const auto met = std::ranges::count_if(
            workloads, [&](const auto& kind) { return measure(kind, clock); });
        return met == std::ssize(workloads) ? 0 : 1;
    } catch (const std::exception& fault) {
        fmt::print(stderr, "matching: {}\n", fault.what());
        return 1;
    }
}
