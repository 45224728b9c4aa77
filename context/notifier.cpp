#include "context/notifier.hpp"

#include <stdexcept>

#include "platform/wait.hpp"
#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "record/record_json.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

bool is_publication(const subscription_key& lane) {
    return lane.id.empty();
}

notification blank_notification(const subscription_key& lane, const change& made) {
    return {.id = notification_id(lane, made),
            .lane = lane,
            .subject = subject_of(lane.tenant, made.state.key),
            .revision = made.revision};
}

notification publication_of(const std::string& tenant, const change& made, const publication& to) {
    auto result = blank_notification({.tenant = tenant}, made);
    const auto& key = made.state.key;
    record item{.id = result.subject,
                .source = "ngsi",
                .op = made.kind == alteration::erase ? operation::erase : operation::put,
                .version = {.seq = made.revision},
                .annotations = json_object::trusted(json_object_writer()
                                                        .add("tenant", tenant)
                                                        .add("service_path", key.service_path)
                                                        .add("type", key.type)
                                                        .add("id", key.id)
                                                        .finish())};
    if (item.op == operation::put) {
        item.attributes =
            json_object::trusted(entity_json(nullptr, project(made.state, {}), to.style));
    }
    result.to = {.via = protocol::topic, .topic = to.topic};
    result.body = record_to_json(item);
    return result;
}

/// The address and the headers can hold secrets, and the subscription has them.
record letter_of(const notification& lost) {
    return {.id = excerpt(lost.subject, max_id_size / 2),
            .source = "notification",
            .attributes = json_object::trusted(json_object_writer()
                                                   .add("notification", lost.id)
                                                   .add("tenant", lost.lane.tenant)
                                                   .add("subscription", lost.lane.id)
                                                   .add("revision", lost.revision)
                                                   .finish()),
            .attachments = {{"body", bytes(lost.body)}}};
}

}  // namespace

notifier::notifier(registry& subscriptions, outbox& box, transport& carrier,
                   delivery_options options, publication published, undertaker bury)
    : registry_(subscriptions),
      published_(std::move(published)),
      bury_(std::move(bury)),
      courier_(box, carrier, options, hooks()) {}

courier_hooks notifier::hooks() {
    return {
        .on_success =
            [this](const subscription_key& lane, const attempt& result) {
                if (!is_publication(lane)) {
                    registry_.note_success(lane, result.code);
                }
            },
        .on_failure =
            [this](const subscription_key& lane, const attempt& result, bool is_first) {
                if (!is_publication(lane)) {
                    registry_.note_failure(lane, result.reason, is_first);
                }
            },
        .is_still_wanted =
            [this](notification& waiting) {
                if (is_publication(waiting.lane)) {
                    return true;
                }
                const auto present = registry_.find(waiting.lane);
                if (present) {
                    readdress(*present, waiting);
                }
                return present != nullptr;
            },
        .bury = [this](
                    const notification& lost, const std::string& reason,
                    callback<outcome> done) { bury_(letter_of(lost), reason, std::move(done)); }};
}

std::vector<std::string> notifier::match(const std::string& tenant, const change& made) {
    std::vector<std::string> ids;
    std::ranges::transform(registry_.match(tenant, made), std::back_inserter(ids),
                           [](const auto& each) { return each->key.id; });
    return ids;
}

std::vector<std::size_t> notifier::tell(const std::string& tenant,
                                        std::span<const stored_entity* const> entities) {
    std::vector<notification> items;
    std::vector<std::size_t> owners;
    for (std::size_t i = 0; i < entities.size(); ++i) {
        for (const auto& each : entities[i]->pending) {
            add_notifications(tenant, decode_change(each), items);
        }
        owners.resize(items.size(), i);
    }
    std::vector<std::size_t> counts(entities.size());
    const auto added = items.empty() ? std::vector<bool>() : courier_.post(items);
    for (std::size_t i = 0; i < items.size(); ++i) {
        counts[owners[i]] += added[i] ? 1 : 0;
        if (added[i] && !is_publication(items[i].lane)) {
            registry_.note_sent(items[i].lane);
        }
    }
    return counts;
}

void notifier::add_notifications(const std::string& tenant, const change& made,
                                 std::vector<notification>& out) {
    if (made.is_published && !published_.topic.empty()) {
        out.push_back(publication_of(tenant, made, published_));
    }
    std::size_t ordinal = 0;
    for (const auto& id : made.subscriptions) {
        const auto subject = registry_.find({tenant, id});
        if (!subject || !registry_.admit(*subject, notification_id(subject->key, made))) {
            continue;
        }
        try {
            out.push_back(render(*subject, made, ++ordinal));
        } catch (const bad_input& fault) {
            auto stillborn = blank_notification(subject->key, made);
            stillborn.body =
                entity_json(&made.state.key, project(made.state, {}), format::normalized);
            give_up(stillborn, fault.what());
        }
    }
}

void notifier::give_up(const notification& stillborn, const std::string& reason) {
    const auto result =
        wait_for<outcome>([&](const auto& done) { bury_(letter_of(stillborn), reason, done); });
    if (result && !result->ok()) {
        throw std::runtime_error("cannot write a dead letter: " + result->reason);
    }
    registry_.note_failure(stillborn.lane, reason, true);
}

}  // namespace penstock::context
