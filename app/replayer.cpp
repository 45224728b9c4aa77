#include "app/replayer.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "context/dead_notification.hpp"
#include "platform/queue/attachments/reference.hpp"
#include "platform/wait.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"
#include "record/timestamp.hpp"
#include "router/replay.hpp"

namespace penstock {
namespace {

constexpr budget batch_size{.messages = 2000, .bytes = std::size_t{4} << 20U};

/// Whether the gate may have forgotten a delete that came after a letter of that age.
bool has_outlived_marks(const resequence_options& gate, duration age) {
    return gate.keep_deleted > duration::zero() && age > gate.keep_deleted;
}

/// Why a replay in this pipeline could take a target back; empty if it cannot.
std::string risk_in(const pipeline_plan& plan, const config& all, duration age) {
    if (plan.gate && has_outlived_marks(*plan.gate, age)) {
        return fmt::format(R"(it is older than the keep_deleted of pipeline "{}")", plan.name);
    }
    const bool keeps_marks = plan.gate && plan.gate->ledger != ledger_kind::memory;
    const auto unguarded = keeps_marks ? plan.gate_step() : plan.steps.size();
    for (const auto& step : std::span(plan.steps).first(unguarded)) {
        bool is_read = false;
        for (const auto& reader : all.pipelines) {
            if (reader.topic != step.stage.publishes) {
                continue;
            }
            is_read = true;
            if (auto risk = risk_in(reader, all, age); !risk.empty()) {
                return risk;
            }
        }
        if (step.stage.is_target && !step.stage.is_fenced && !is_read) {
            return fmt::format(R"(no gate with stored marks guards "{}" in pipeline "{}")",
                               step.name, plan.name);
        }
    }
    return {};
}

/// A replay that fails makes a new letter, but the record is no younger for that.
duration age_of(const dead_letter& letter, const place& first_read) {
    const auto died = parse_timestamp(letter.time).value_or(0) / 1000;
    const auto sent = first_read.timestamp > 0 ? first_read.timestamp : died;
    return duration(milliseconds_of(wall_now()) - std::min(died, sent));
}

record record_of(const dead_letter& letter) {
    try {
        auto item = from_message(letter.original, {});
        item.version.origin.reset();
        return item;
    } catch (const bad_input& fault) {
        throw bad_input(fmt::format("it is no record: {}", fault.what()));
    }
}

}  // namespace

void replayer::add(shelved_letter next) {
    auto& letter = next.letter;
    results_.push_back({.at = next.at, .id = excerpt(id_of(letter), max_id_size)});
    bytes_ += letter.original.size() + stored_size(letter.original);
    try {
        if (auto* store = service_.attachments()) {
            restore_attachments(letter.original, *store);
        }
        require_restored(letter.original);
        if (!letter.lost_size.empty()) {
            throw bad_input("its content was too large to be kept; have its source send it again");
        }
        if (!letter.pipeline.empty()) {
            add_for_pipeline(std::move(letter));
        } else if (letter.stage == "delivery") {
            add_notification(next);
        } else {
            add_for_router(letter);
        }
    } catch (const bad_input& fault) {
        results_.back().refusal = fault.what();
    }
}

bool replayer::is_full() const {
    return results_.size() >= batch_size.messages || bytes_ >= batch_size.bytes;
}

void replayer::add_for_pipeline(dead_letter letter) {
    const auto& all = service_.settings();
    const auto plan = std::ranges::find(all.pipelines, letter.pipeline, &pipeline_plan::name);
    if (plan == all.pipelines.end()) {
        throw bad_input(fmt::format(R"(there is no pipeline "{}" now)", letter.pipeline));
    }
    if (plan->foreign) {
        accept_risk(
            fmt::format(R"(the other readers of topic "{}" would get it too)", plan->topic));
    } else {
        record_of(letter);
    }
    const replay again{.pipeline = plan->name, .first_read = read_place(letter.first_read)};
    accept_risk(risk_in(*plan, all, age_of(letter, again.first_read)));
    auto& own = by_topic_[plan->topic];
    if (own.empty()) {
        note_backlog(plan->topic);
    }
    own.push_back({as_replay(std::move(letter.original), again), again.first_read.offset,
                   results_.size() - 1});
}

void replayer::add_for_router(const dead_letter& letter) {
    auto item = record_of(letter);
    if (!force_) {
        routed_batch trial;
        service_.door().add(trial, item);
    }
    accept_risk("it has never been in a topic, and would count as new");
    service_.door().add(routed_, std::move(item));
}

void replayer::add_notification(const shelved_letter& next) {
    auto& broker = service_.broker();
    const auto& published = broker.options().publish;
    notifications_.push_back(context::revive(record_of(next.letter), write_place(next.at),
                                             broker.notifications(),
                                             published ? published->text : ""));
}

void replayer::accept_risk(const std::string& risk) const {
    if (!risk.empty() && !force_) {
        throw bad_input(risk +
                        ", so it could overwrite something newer; --force replays it anyway");
    }
}

std::vector<replayer::result> replayer::send() {
    for (auto& [topic, messages] : std::exchange(by_topic_, {})) {
        send_to(topic, std::move(messages));
    }
    if (routed_.records > 0) {
        objection_ = service_.door().objection(routed_).value_or(objection_);
        const auto sent = wait_for<outcome>(
            [&](const auto& done) { service_.door().publish(std::exchange(routed_, {}), done); });
        if (sent && !sent->ok()) {
            throw queue_unavailable(sent->reason);
        }
    }
    service_.broker().notifications().deliveries().post(std::exchange(notifications_, {}));
    bytes_ = 0;
    return std::exchange(results_, {});
}

void replayer::send_to(const std::string& topic, std::vector<outgoing> load) {
    // They died in any order, and a patch that went ahead of an earlier one would make it late.
    std::ranges::sort(load, {},
                      [](const auto& each) { return std::pair(each.first_offset, each.result); });
    std::vector<message> messages;
    messages.reserve(load.size());
    for (auto& each : load) {
        messages.push_back(std::move(each.content));
    }
    const auto under_way = service_.pressure().add(topic, std::ssize(messages));
    const auto outcomes = wait_for<std::vector<outcome>>([&](const auto& done) {
                              service_.failures().topics().send(topic, std::move(messages), done);
                          }).value_or(std::vector<outcome>());
    for (std::size_t i = 0; i < load.size(); ++i) {
        if (const auto& sent = outcomes.at(i); sent.result == outcome::kind::failed) {
            results_[load[i].result].refusal = sent.reason;
        } else if (!sent.ok()) {
            throw queue_unavailable(sent.reason);
        }
    }
    note_backlog(topic);
}

void replayer::note_backlog(const std::string& topic) {
    objection_ = service_.pressure().objection(topic).value_or(objection_);
}

}  // namespace penstock
