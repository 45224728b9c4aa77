#include "app/cases/rehearsal.hpp"

#include <algorithm>
#include <list>

#include <fmt/core.h>

#include "app/cases/memory_queue.hpp"
#include "app/cases/simulated_time.hpp"
#include "app/cases/stand_ins.hpp"
#include "pipeline/admission.hpp"
#include "pipeline/runtime.hpp"
#include "platform/http/client.hpp"
#include "platform/queue/admission.hpp"
#include "platform/store/result_store.hpp"
#include "record/errors.hpp"
#include "router/router.hpp"

namespace penstock::cases {
namespace {

/// In simulated time.
constexpr duration patience = std::chrono::days(1);

/// With it, a `cache` hides from its stage what it always does, and never has a result.
class no_results final : public result_store {
public:
    void find(std::vector<std::string> /*keys*/, callback<results, outcome> done) override {
        done({}, {});
    }
    void save(std::string /*key*/, std::string /*value*/, wall_time /*expires*/,
              callback<outcome> done) override {
        done({});
    }
};

/// A pipeline at work, with what its consumer would do.
class reader {
public:
    reader(std::unique_ptr<assembly> parts, const std::vector<delivery>& log,
           std::shared_ptr<executor> loop, std::string& fault)
        : parts_(std::move(parts)),
          log_(log),
          runtime_(
              *parts_, std::move(loop),
              [this](progress_report report) { window_.give_back(std::move(report)); },
              [this, &fault](const std::string& cause) {
                  fault = fmt::format(R"(pipeline "{}": {})", parts_->plan.name, cause);
              }) {}

    /// False if there is nothing to read, or no room.
    bool poll() {
        std::vector<std::unique_ptr<flight>> flights;
        for (auto room = window_.room(); next_ < log_.size() && has_room(room); ++next_) {
            const auto size = flights.emplace_back(make_flight(log_[next_], parts_->plan))->size;
            spend(room, size);
            window_.take({1, size});
        }
        if (flights.empty()) {
            return false;
        }
        runtime_.accept(std::move(flights), {});
        return true;
    }

    bool is_busy() const {
        const auto reached = runtime_.committable();
        return (reached.empty() ? 0 : reached.front().next) < std::ssize(log_);
    }

    std::string why_stuck() const {
        const auto cause = parts_->counts.waiting();
        return fmt::format(R"(pipeline "{}" still waits after a simulated day{}{})",
                           parts_->plan.name, cause.empty() ? "" : ": ", cause);
    }

private:
    std::unique_ptr<assembly> parts_;
    const std::vector<delivery>& log_;
    std::size_t next_ = 0;
    read_ahead window_{parts_->plan.read_ahead};
    runtime runtime_;
};

/// What is no record has only its key.
record record_of(const delivery& read) {
    try {
        return from_message(read.content, read.at);
    } catch (const bad_input&) {
        return {.id = read.content.key};
    }
}

class rehearsal {
public:
    rehearsal(const config& settings, const test_case& own) : settings_(settings), case_(own) {
        found_.stub_uses.resize(own.stubs.size());
        queue_.prepare(settings.topics());
        for (const auto& plan : settings.pipelines) {
            ledgers_[plan.name] = plan.gate ? open_memory_ledger("") : nullptr;
        }
        for (const auto& plan : settings.pipelines) {
            readers_.emplace_back(assemble(plan), queue_.log_of(plan.topic), loop_, found_.fault);
        }
    }

    ~rehearsal() { loop_->drop_posted(); }

    findings run() {
        for (const auto& each : case_.inputs) {
            std::visit([this](const auto& sent) { send(sent); }, each);
            if (!case_.at_once) {
                settle();
            }
        }
        settle();
        for (const auto& each : queue_.log_of(settings_.dead_letter_topic())) {
            found_.dead_letters.push_back(read_dead_letter(each.content));
        }
        for (const auto& topic : case_.topics) {
            std::ranges::transform(queue_.log_of(topic.name),
                                   std::back_inserter(found_.topics[topic.name]), record_of);
        }
        return found_;
    }

private:
    std::unique_ptr<assembly> assemble(const pipeline_plan& plan) {
        ledger_set ledgers{.own = ledgers_.at(plan.name)};
        for (const auto& [gate, timeout] : plan.wiring.announces) {
            ledgers.owed.push_back({ledgers_.at(gate), timeout});
        }
        stage_context context{
            .data_dir = settings_.data_dir, .queue = queue_, .http = http_, .results = &results_};
        auto parts = std::make_unique<assembly>(
            with_stand_ins(plan, settings_, case_, found_, *loop_), context, worker_pool{*loop_, 1},
            std::move(ledgers), dead_letters_);
        // Unless the plan asks for one in memory, this ledger stands for one that loses nothing.
        parts->gate.marks_may_be_missing &= plan.gate && plan.gate->ledger == ledger_kind::memory;
        return parts;
    }

    void send(const record& item) {
        try {
            routed_batch batch;
            router_.add(batch, item);
            router_.publish(std::move(batch), [](const outcome& /*done*/) {});
        } catch (const bad_input& fault) {
            dead_letters_.add(
                {.original = to_message(item), .reason = fault.what(), .stage = "router"},
                [](const outcome& /*done*/) {});
        }
    }

    void send(const foreign_message& sent) {
        queue_.send(sent.topic, {sent.content}, [](const std::vector<outcome>& /*done*/) {});
    }

    /// Returns when all that was sent is finished, or there is a fault.
    void settle() {
        const auto limit = loop_->now() + patience;
        while (found_.fault.empty()) {
            if (loop_->run_posted() || std::ranges::any_of(readers_, &reader::poll)) {
                continue;
            }
            const auto busy = std::ranges::find_if(readers_, &reader::is_busy);
            if (busy == readers_.end()) {
                return;
            }
            if (!loop_->run_next_timer(limit)) {
                found_.fault = busy->why_stuck();
            }
        }
    }

    const config& settings_;
    const test_case& case_;
    findings found_;
    /// Stages are made with it. Those that would use it have stand-ins.
    http::client http_;
    no_results results_;
    std::shared_ptr<simulated_time> loop_ = std::make_shared<simulated_time>();
    memory_queue queue_{*loop_};
    dead_letters dead_letters_{queue_, settings_.dead_letter_topic()};
    backlog backlog_{queue_, {}, static_cast<std::int64_t>(settings_.limits.backlog)};
    source_epochs epochs_{nullptr};
    router router_{
        {.rules = settings_.rules, .max_record_size = settings_.limits.record_size.count},
        queue_,
        backlog_,
        epochs_};
    std::map<std::string, std::shared_ptr<ledger>> ledgers_;
    std::list<reader> readers_;
};

}  // namespace

findings rehearse(const config& settings, const test_case& own) {
    return rehearsal(settings, own).run();
}

}  // namespace penstock::cases
