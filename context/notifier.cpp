#include "context/notifier.hpp"

#include "context/dead_notification.hpp"
#include "context/providers/availability.hpp"
#include "context/updates/portions.hpp"
#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "record/record_json.hpp"

namespace penstock::context {
namespace {

bool is_publication(const subscription_key& lane) {
    return lane.id.empty();
}

bool has_counters(const subscription_key& lane) {
    return !is_publication(lane) && !is_availability(lane);
}

notification blank_notification(const subscription_key& lane, const change& made) {
    return {.id = notification_id(lane, made),
            .lane = lane,
            .subject = subject_of(lane.tenant, made.state.key),
            .revision = made.revision};
}

/// It goes through the outbox like any other, so that no update waits for the dead letters' queue.
notification stillborn(const subscription_key& lane, const change& made, std::string defect) {
    auto result = blank_notification(lane, made);
    result.body = entity_json(&made.state.key, project(made.state, {}), format::normalized);
    result.defect = std::move(defect);
    return result;
}

notification notification_of(const subscription& subject, const change& made, std::size_t ordinal) {
    try {
        return render(subject, made, ordinal);
    } catch (const bad_input& fault) {
        return stillborn(subject.key, made, fault.what());
    }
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

}  // namespace

/// Posts notifications a few megabytes at a time, since a large entity may have many subscribers.
class notifier::mailbag {
public:
    mailbag(courier& to, registry& subscriptions) : courier_(to), registry_(subscriptions) {}

    /// What is added from now on counts for the next entity.
    void begin_entity() { counts_.push_back(0); }

    void add(notification item) {
        bytes_ += sizeof(item) + item.body.size();
        items_.push_back(std::move(item));
        owners_.push_back(counts_.size() - 1);
        if (bytes_ >= portion_bytes) {
            post();
        }
    }

    /// Returns how many each entity has added to the outbox.
    std::vector<std::size_t> finish() {
        post();
        return std::move(counts_);
    }

private:
    void post() {
        const auto added = courier_.post(items_);
        for (std::size_t i = 0; i < items_.size(); ++i) {
            if (added[i]) {
                ++counts_[owners_[i]];
                note(items_[i]);
            }
        }
        items_.clear();
        owners_.clear();
        bytes_ = 0;
    }

    void note(const notification& added) {
        if (!has_counters(added.lane)) {
            return;
        }
        if (added.defect.empty()) {
            registry_.note_sent(added.lane);
        } else {
            registry_.note_failure(added.lane, added.defect, true);
        }
    }

    courier& courier_;
    registry& registry_;
    std::vector<notification> items_;
    std::vector<std::size_t> owners_;
    std::size_t bytes_ = 0;
    std::vector<std::size_t> counts_;
};

notifier::notifier(registry& subscriptions, provider_store& providers, outbox& box,
                   transport& carrier, delivery_options options, publication published,
                   undertaker bury)
    : registry_(subscriptions),
      providers_(providers),
      published_(std::move(published)),
      bury_(std::move(bury)),
      courier_(box, carrier, options, hooks()) {}

courier_hooks notifier::hooks() {
    return {
        .on_success =
            [this](const subscription_key& lane, const attempt& result) {
                ++successes_;
                if (has_counters(lane)) {
                    registry_.note_success(lane, result.code);
                }
            },
        .on_failure =
            [this](const subscription_key& lane, const attempt& result, bool is_first) {
                ++failures_;
                if (!is_publication(lane)) {
                    log_.warning(
                        fmt::format("cannot notify subscription {}: {}", lane.id, result.reason));
                }
                if (has_counters(lane)) {
                    registry_.note_failure(lane, result.reason, is_first);
                }
            },
        .is_still_wanted =
            [this](notification& waiting) {
                return is_publication(waiting.lane) || readdress(waiting);
            },
        .bury = [this](
                    const notification& lost, const std::string& reason,
                    callback<outcome> done) { bury_(letter_of(lost), reason, std::move(done)); }};
}

bool notifier::readdress(notification& waiting) {
    if (is_availability(waiting.lane)) {
        return context::readdress(providers_, waiting);
    }
    const auto present = registry_.find(waiting.lane);
    if (present) {
        context::readdress(*present, waiting);
    }
    return present != nullptr;
}

std::vector<std::string> notifier::match(const std::string& tenant, const change& made) {
    std::vector<std::string> ids;
    std::ranges::transform(registry_.match(tenant, made), std::back_inserter(ids),
                           [](const auto& each) { return each->key.id; });
    return ids;
}

std::vector<std::size_t> notifier::tell(const std::string& tenant,
                                        std::span<const stored_entity* const> entities) {
    mailbag out(courier_, registry_);
    for (const auto* subject : entities) {
        out.begin_entity();
        for (const auto& each : subject->pending) {
            change made;
            try {
                made = decode_change(each);
            } catch (const bad_input& fault) {
                // To throw would hold up its entity for ever, and all that share a round with it.
                // Its revision is unknown, and a negative one gives an id that no other has.
                out.add(stillborn({.tenant = tenant},
                                  {.state = subject->content, .revision = -subject->revision},
                                  fault.what()));
                continue;
            }
            add_notifications(tenant, made, out);
        }
    }
    return out.finish();
}

void notifier::add_notifications(const std::string& tenant, const change& made, mailbag& out) {
    if (made.is_published && !published_.topic.empty()) {
        out.add(publication_of(tenant, made, published_));
    }
    std::size_t ordinal = 0;
    for (const auto& id : made.subscriptions) {
        const auto subject = registry_.find({tenant, id});
        if (subject &&
            registry_.admit(*subject, notification_id(subject->key, made), made.is_initial)) {
            out.add(notification_of(*subject, made, ++ordinal));
        }
    }
}

}  // namespace penstock::context
