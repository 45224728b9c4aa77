#include <algorithm>

#include "context/ngsi/entity_writer.hpp"
#include "context/subscriptions/form/form.hpp"
#include "context/subscriptions/subscription.hpp"

namespace penstock::context {
namespace {

bool asks_for(const subscription& subject, alteration kind) {
    return std::ranges::find(subject.alterations, kind) != subject.alterations.end();
}

bool watches_any(const subscription& subject, const std::vector<std::string>& names) {
    return std::ranges::any_of(names, [&](const auto& name) {
        return subject.watched.empty() || has_name(subject.watched, name);
    });
}

bool is_watched_alteration(const subscription& subject, const change& cause) {
    if (cause.kind == alteration::erase) {
        return asks_for(subject, cause.kind);
    }
    if (cause.kind == alteration::create) {
        const auto exists = [&](const auto& name) {
            return find_named(cause.state.attributes, name) != nullptr;
        };
        return asks_for(subject, cause.kind) &&
               (subject.watched.empty() || std::ranges::any_of(subject.watched, exists));
    }
    if (asks_for(subject, alteration::update)) {
        return subject.watched.empty() || watches_any(subject, cause.named);
    }
    return cause.kind == alteration::change && asks_for(subject, cause.kind) &&
           (watches_any(subject, cause.changed) ||
            (subject.watches_metadata && watches_any(subject, cause.metadata_changed)));
}

/// `mq` can ask about the builtin metadata that only a change has.
bool holds(const expression& where, const change& cause) {
    static const projection with_builtins{{"*", "dateExpires"},
                                          {"*", "previousValue", "actionType"}};
    if (where.metadata.empty()) {
        return where.holds(cause.state);
    }
    const auto& plain = cause.state;
    return where.holds(
        {plain.key, project(plain, with_builtins, &cause), plain.created, plain.modified});
}

}  // namespace

bool is_triggered(const subscription& subject, const change& cause) {
    const auto& key = cause.state.key;
    return is_in_scope(key.service_path, subject.service_path) &&
           is_watched_alteration(subject, cause) &&
           std::ranges::any_of(subject.selectors,
                               [&](const auto& each) { return each.fits(key); }) &&
           has_news(subject, cause) && holds(subject.where, cause);
}

}  // namespace penstock::context
