#include "context/updates/draft.hpp"

#include <utility>

#include "context/ngsi/members.hpp"
#include "context/updates/fences.hpp"
#include "record/json_edit.hpp"

namespace penstock::context {
namespace {

constexpr instant one_hour = 3600 * one_second;
/// A tombstone keeps the revision from starting anew, and with a fence, old records from returning.
constexpr instant life_of_a_tombstone = one_hour;
constexpr instant life_of_a_fence = one_hour * 24 * 30;

/// Each pending change has the whole entity, and all are written with every save.
constexpr std::size_t most_pending = 32;
constexpr std::size_t most_pending_bytes = 1U << 20U;

std::string changed_json(const change& made) {
    json_array_writer out;
    for (const auto* list : {&made.changed, &made.metadata_changed}) {
        for (const auto& name : *list) {
            out.add(json_view(json_string(name)));
        }
    }
    return out.finish();
}

std::string report_of(const effect& done) {
    const auto& made = done.made;
    return json_object_writer()
        .add("kind", name_of(made.kind))
        .add("changed", json_view(changed_json(made)))
        .add("refused", json_view(names_json(done.refused)))
        .add("subscriptions", made.subscriptions.size())
        .finish();
}

}  // namespace

draft::draft(stored_entity loaded, instant now) : stored_(std::move(loaded)) {
    if (const auto end = end_of(stored_.content); end && *end <= now) {
        stored_.exists = false;
        stored_.content = {.key = key()};
    }
}

entity_result draft::take(const entity_request& wanted, instant at, const matcher& match) {
    if (wanted.aim == entity_request::purpose::edit) {
        return edit(wanted, at, match);
    }
    if (wanted.aim == entity_request::purpose::greet && exists()) {
        greet(wanted, at);
    }
    return {};
}

entity_result draft::edit(const entity_request& wanted, instant at, const matcher& match) {
    auto from = wanted.from;
    if (const auto known = from ? find_fence(stored_.fences, from->writer) : std::nullopt;
        from && known) {
        from->version = follow(known->last.version, from->version);
        if (from->version < known->last.version) {
            return {.verdict = outcome::superseded()};
        }
        if (from->version == known->last.version && from->op == known->last.op) {
            return {.report = known->report};
        }
    }

    entity_result result{.is_absent = !exists() && !wanted.may_create};
    if (result.is_absent && (!from || from->op != operation::erase)) {
        return result;
    }
    // The delete of a record that has yet to arrive changes nothing, but must leave its fence.
    auto done = result.is_absent ? effect() : apply(wanted.edit, stored_.content, !exists(), at);
    result.is_void = done.is_void();
    result.refused = done.refused;
    if (result.is_void) {
        return result;
    }

    const bool is_echo = wanted.is_notification && wanted.correlator == stored_.correlator;
    if (!result.is_absent && !is_echo && wanted.tells != telling::never) {
        done.made.subscriptions = match(done.made);
    }
    if (from) {
        result.report = report_of(done);
        stored_.fences = with_fence(stored_.fences, {*from, result.report});
    }
    if (from || done.made.kind != alteration::update || !done.made.subscriptions.empty()) {
        done.made.revision = next_revision(at);
        adopt(std::move(done.made), wanted);
        touch(at);
    }
    return result;
}

void draft::adopt(change made, const entity_request& wanted) {
    made.is_published = wanted.is_published && made.kind != alteration::update;
    made.correlator = wanted.correlator;
    made.auth_token = wanted.auth_token;
    if (made.is_published || !made.subscriptions.empty()) {
        stored_.pending.push_back(encode(made));
    }
    stored_.correlator = wanted.correlator;
    if (made.kind != alteration::update) {
        stored_.exists = made.kind != alteration::erase;
        stored_.content = stored_.exists ? std::move(made.state) : entity{.key = key()};
    }
}

void draft::greet(const entity_request& wanted, instant at) {
    stored_.pending.push_back(encode({.kind = alteration::create,
                                      .state = stored_.content,
                                      .correlator = wanted.correlator,
                                      .auth_token = wanted.auth_token,
                                      .revision = next_revision(at),
                                      .subscriptions = {wanted.greeted},
                                      .is_initial = true}));
    touch(at);
}

void draft::clear_pending(instant now) {
    stored_.pending.clear();
    touch(now);
}

bool draft::is_full() const {
    std::size_t size = 0;
    for (const auto& each : stored_.pending) {
        size += each.size();
    }
    return stored_.pending.size() >= most_pending || size >= most_pending_bytes;
}

void draft::touch(instant at) {
    is_dirty_ = true;
    stored_.revision = next_revision(at);
    const auto end = exists() ? end_of(stored_.content) : std::optional(at);
    if (!end || !stored_.pending.empty()) {
        stored_.expires.reset();
    } else if (!stored_.fences.empty()) {
        stored_.expires = std::max(*end, at) + life_of_a_fence;
    } else {
        stored_.expires = *end + (exists() ? 0 : life_of_a_tombstone);
    }
}

}  // namespace penstock::context
