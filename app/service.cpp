#include "app/service.hpp"

#include <algorithm>
#include <thread>

#include "platform/queue/embedded_queue.hpp"
#include "platform/store/embedded_state.hpp"

namespace penstock {
namespace {

std::size_t cores() {
    return std::max(1U, std::thread::hardware_concurrency());
}

std::vector<backlog::reader> readers_of(const config& own) {
    std::vector<backlog::reader> readers;
    readers.reserve(own.pipelines.size());
    for (const auto& each : own.pipelines) {
        readers.push_back({each.topic, own.group_of(each)});
    }
    return readers;
}

std::unique_ptr<ledger> open_ledger(const pipeline_plan& plan, const data_folder& folder) {
    if (!plan.gate) {
        return nullptr;
    }
    auto embedded = open_embedded_ledger(folder.path() / "ledgers" / (plan.name + ".db"));
    // The file lends a memory ledger its identity, so that a restart is not taken for a rival.
    return plan.gate->ledger == ledger_kind::memory ? open_memory_ledger(embedded->identity())
                                                    : std::move(embedded);
}

}  // namespace

service::service(config checked, const service_options& options)
    : config_(std::move(checked)),
      folder_(config_.data_dir),
      queue_(config_.kafka ? open_kafka_queue(*config_.kafka) : open_embedded_queue(folder_)),
      stage_context_{.data_dir = folder_.path(), .queue = *queue_, .http = http_},
      workers_("worker", cores()),
      dead_letters_(*queue_, config_.dead_letter_topic()),
      backlog_(*queue_, readers_of(config_), static_cast<std::int64_t>(config_.limits.backlog)),
      router_(config_.rules, config_.limits.record_size.count, *queue_, backlog_) {
    const auto runs_here = [&](const std::string& name) {
        return options.only.empty() || std::ranges::count(options.only, name) > 0;
    };
    for (const auto& plan : config_.pipelines) {
        for (const auto& step : plan.steps) {
            if (!step.stage.publishes.empty()) {
                backlog_.link(plan.topic, step.stage.publishes);
            }
        }
        if (runs_here(plan.name)) {
            add_pipeline(plan, options);
        }
    }
    for (const auto& each : config_.agents) {
        if (runs_here(each.name)) {
            add_agent(each, options);
        }
    }
}

service::~service() {
    request_stop();
}

void service::add_pipeline(const pipeline_plan& plan, const service_options& options) {
    auto parts = std::make_unique<assembly>(plan, stage_context_, worker_pool{workers_, cores()},
                                            open_ledger(plan, folder_), dead_letters_);
    pipelines_.push_back(std::make_unique<pipeline_runner>(
        std::move(parts), *queue_, config_.group_of(plan), options.on_failure));
}

void service::add_agent(const named_agent& own, const service_options& options) {
    agent_setup setup{.name = own.name,
                      .state = open_embedded_state(folder_.path() / "agents" / (own.name + ".db")),
                      .data_dir = folder_.path(),
                      .allow_mass_deletion = options.allow_mass_deletion,
                      .resend = options.resend,
                      .once = options.once};
    agents_.push_back(
        std::make_unique<agent_runner>(own.plan, std::move(setup), router_, dead_letters_));
}

void service::connect() {
    queue_->prepare(config_.topics());
    backlog_.measure();
    connected_ = true;
}

void service::start() {
    for (const auto& each : pipelines_) {
        each->start();
    }
    for (const auto& each : agents_) {
        each->start();
    }
}

void service::request_stop() {
    stopping_ = true;
    for (const auto& each : agents_) {
        each->request_stop();
    }
    for (const auto& each : pipelines_) {
        each->request_stop(config_.shutdown_timeout);
    }
}

const pipeline_runner* service::runner_of(const std::string& pipeline) const {
    const auto found = std::ranges::find(pipelines_, pipeline,
                                         [](const auto& each) { return each->parts().plan.name; });
    return found == pipelines_.end() ? nullptr : found->get();
}

}  // namespace penstock
