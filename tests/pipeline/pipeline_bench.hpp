#pragma once

#include <algorithm>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "pipeline/runtime.hpp"
#include "platform/http/client.hpp"
#include "platform/log.hpp"
#include "platform/options/yaml.hpp"
#include "record/errors.hpp"
#include "tests/support/fake_queue.hpp"
#include "tests/support/manual_executor.hpp"
#include "tests/support/records.hpp"

namespace penstock::testing {

/// A call that a scripted stage has been given. It ends when the test says so.
struct held_call {
    stage_call call;
    callback<stage_call> done;

    const record& first() const { return call.records.front(); }
    void answer(const outcome& result = {}) {
        std::ranges::fill(call.outcomes, result);
        done(std::move(call));
    }
};

using held_calls = std::list<held_call>;

template <typename Kind>
class scripted_stage final : public Kind {
public:
    scripted_stage(held_calls& calls, call_limits limits) : calls_(calls), limits_(limits) {}
    call_limits limits() const override { return limits_; }
    void start(stage_call call, callback<stage_call> done) override {
        calls_.push_back({std::move(call), std::move(done)});
    }

private:
    held_calls& calls_;
    call_limits limits_;
};

/// Turns down records that have `hidden`, and throws for those that have `poison`.
class picky_stage final : public selector {
public:
    truth admits(const record& item) const override {
        if (item.get(field_path("poison"))) {
            throw bad_input("it is poison");
        }
        return condition("!attributes.hidden").test(item);
    }
};

/// A durable ledger, in that it outlives runtimes, whose calls can be made to fail.
class scripted_ledger final : public ledger {
public:
    outcome answer;

    void load(std::vector<std::string> ids,
              callback<outcome, std::vector<stored_mark>> done) override {
        answer.ok() ? kept_->load(std::move(ids), std::move(done)) : done(answer, {});
    }
    void save(std::vector<mark_change> changes,
              callback<outcome, std::vector<std::size_t>> done) override {
        answer.ok() ? kept_->save(std::move(changes), std::move(done)) : done(answer, {});
    }
    void add(std::vector<registration> registered, callback<outcome> done) override {
        kept_->add(std::move(registered), std::move(done));
    }
    void resolve(std::vector<registration> arrived,
                 callback<outcome, std::vector<registration>> done) override {
        kept_->resolve(std::move(arrived), std::move(done));
    }
    void take_expired(wall_time now, std::size_t limit,
                      callback<outcome, std::vector<registration>> done) override {
        kept_->take_expired(now, limit, std::move(done));
    }
    bool durable() const override { return true; }
    std::string identity() const override { return "test"; }

private:
    std::unique_ptr<ledger> kept_ = open_memory_ledger("test");
};

/// The real runtime on a manual clock, with the stages `slow` (async), `picky` (a selector) and
/// `sink` (a target).
class pipeline_bench {
public:
    std::shared_ptr<manual_executor> loop = std::make_shared<manual_executor>();
    held_calls slow;
    held_calls sink;
    fake_queue topics;
    scripted_ledger* marks = nullptr;
    /// The position last reported for each partition.
    std::map<std::int32_t, std::int64_t> committed;
    std::size_t freed = 0;

    /// `yaml` is the inside of a pipeline's map, without `from`.
    explicit pipeline_bench(const std::string& yaml, call_limits sink_limits = {}) {
        log::set_level(log::level::error);
        const std::vector<stage_spec> stages{
            spec("slow", false, [this] { return scripted<async_stage>(slow, {}); }),
            spec("sink", true, [=, this] { return scripted<target>(sink, sink_limits); }),
            spec("picky", false, [] { return std::make_unique<picky_stage>(); })};
        auto plan = read_pipeline(
            parse_yaml("p: {from: t, " + yaml + "}", "t.yaml").entries.front(), stages);
        auto own_marks = plan.gate ? std::make_unique<scripted_ledger>() : nullptr;
        marks = own_marks.get();
        stage_context context{.queue = topics, .http = client()};
        parts_ = std::make_unique<assembly>(std::move(plan), context, worker_pool{*loop, 1},
                                            std::move(own_marks), dead_);
        reassign();
    }

    runtime& subject() { return *runtime_; }
    const statistics& counts() const { return parts_->counts; }
    const std::vector<message>& dead_letters() { return topics.sent["dead"]; }

    /// Abandons the current runtime, as a rebalance or a crash does.
    void reassign() {
        runtime_ = std::make_unique<runtime>(
            *parts_, loop, [this](budget room, const std::vector<position>& positions) {
                freed += room.messages;
                for (const auto& each : positions) {
                    committed[each.partition] = each.next;
                }
            });
    }

    void read(const std::vector<delivery>& messages, const std::vector<position>& ends = {}) {
        std::vector<std::unique_ptr<flight>> flights;
        flights.reserve(messages.size());
        for (const auto& each : messages) {
            flights.push_back(make_flight(each, parts_->plan));
        }
        runtime_->accept(std::move(flights), ends);
    }

    /// Reads records, given as JSON, at the next offsets of partition 0.
    void push(const std::vector<std::string>& records) {
        std::vector<delivery> messages;
        messages.reserve(records.size());
        for (const auto& each : records) {
            messages.push_back({to_message(parse_record(each)), {.offset = next_offset_++}});
        }
        read(messages);
        loop->run();
    }

    /// Ends the call at `index`, and returns its first record.
    record answer(held_calls& calls, const outcome& result = {}, std::size_t index = 0) const {
        if (index >= calls.size()) {
            throw std::logic_error("the stage has not been called");
        }
        const auto at = std::next(calls.begin(), static_cast<std::ptrdiff_t>(index));
        auto item = at->first();
        at->answer(result);
        calls.erase(at);
        loop->run();
        return item;
    }

private:
    static http::client& client() {
        static http::client unused;
        return unused;
    }

    template <typename Kind>
    static std::unique_ptr<stage> scripted(held_calls& calls, call_limits limits) {
        return std::make_unique<scripted_stage<Kind>>(calls, limits);
    }

    static stage_spec spec(const std::string& name, bool is_target,
                           const std::function<std::unique_ptr<stage>()>& make) {
        return {{.name = name}, [=](const node&, auto) {
                    return stage_plan{.is_target = is_target,
                                      .make = [=](auto&) { return make(); }};
                }};
    }

    penstock::dead_letters dead_{topics, "dead"};
    std::unique_ptr<assembly> parts_;
    std::unique_ptr<runtime> runtime_;
    std::int64_t next_offset_ = 0;
};

}  // namespace penstock::testing
