#include "context/updates/update.hpp"

#include <utility>

#include <fmt/core.h>

#include "context/model/geo.hpp"
#include "context/model/operators.hpp"
#include "context/model/values.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

template <typename Item>
bool says_the_same(const Item& a, const Item& b) {
    return a.type == b.type && same_value(json_view(a.value), json_view(b.value));
}

bool same_metadata(const attribute& a, const attribute& b) {
    return a.metadata.size() == b.metadata.size() &&
           std::ranges::all_of(a.metadata, [&](const metadatum& each) {
               const auto* other = find_named(b.metadata, each.name);
               return other != nullptr && says_the_same(each, *other);
           });
}

/// Edits one entity, and notes what that changes.
class editor {
public:
    editor(const edit& wanted, entity subject, bool is_new, instant now)
        : wanted_(wanted),
          result_{.made = {.state = std::move(subject)}},
          is_new_(is_new),
          now_(std::max(now, result_.made.state.modified)) {}

    void set(const given_attribute& given) {
        auto* held = find_named(attributes(), given.name);
        const bool must_exist = wanted_.kind == action::update || wanted_.kind == action::set_value;
        if (held == nullptr ? must_exist : wanted_.kind == action::append_strict) {
            result_.refused.push_back(given.name);
        } else if (auto next = successor(given, held); next && held != nullptr) {
            overwrite(*held, std::move(*next));
        } else if (next) {
            note_changed(given.name);
            attributes().push_back(std::move(*next));
        } else if (wanted_.kind == action::replace) {
            remove(given.name);
        }
    }

    void remove(const std::string& name) {
        const auto found = std::ranges::find(attributes(), name, &attribute::name);
        if (found != attributes().end()) {
            note_changed(name);
            made().replaced.push_back(std::move(*found));
            attributes().erase(found);
        } else if (wanted_.kind == action::erase_attributes) {
            result_.refused.push_back(name);
        }
    }

    void remove_the_unnamed() {
        std::vector<attribute> kept;
        for (auto& each : attributes()) {
            if (find_named(wanted_.attributes, each.name) != nullptr) {
                kept.push_back(std::move(each));
            } else {
                note_changed(each.name);
                made().replaced.push_back(std::move(each));
            }
        }
        attributes() = std::move(kept);
    }

    effect finish() {
        check_limits();
        if (is_new_) {
            made().kind = alteration::create;
            made().state.created = now_;
        } else if (!made().changed.empty() || !made().metadata_changed.empty()) {
            made().kind = alteration::change;
        }
        if (made().kind != alteration::update) {
            made().state.modified = now_;
        }
        return std::move(result_);
    }

private:
    change& made() { return result_.made; }
    std::vector<attribute>& attributes() { return result_.made.state.attributes; }

    void note_changed(const std::string& name) {
        made().named.push_back(name);
        made().changed.push_back(name);
    }

    /// Empty if an operator makes nothing. `held` may be null.
    std::optional<attribute> successor(const given_attribute& given, const attribute* held) const {
        const bool is_fresh = is_new_ || wanted_.kind == action::replace;
        const auto* base = is_fresh ? nullptr : held;
        const bool keeps_type = base != nullptr && (wanted_.kind == action::set_value ||
                                                    (wanted_.keeps_types && !given.has_type));
        attribute next{.name = given.name,
                       .type = keeps_type ? base->type : given.type,
                       .value = given.value,
                       .metadata = metadata_after(given, base),
                       .created = now_,
                       .modified = now_};
        if (keeps_type) {
            check_requested_value(next, json_view(given.value));
        }
        if (given.is_operation) {
            auto value =
                evaluate(json_view(given.value),
                         {.value = base ? std::optional(json_view(base->value)) : std::nullopt,
                          .is_fresh = is_fresh,
                          .is_date = is_date_type(next.type)});
            if (!value) {
                return std::nullopt;
            }
            next.value = std::move(*value);
        } else if (wanted_.kind == action::merge) {
            next.value = json_merge(json_view(base ? std::string_view(base->value) : "null"),
                                    json_view(given.value));
        }
        if (given.is_operation || keeps_type) {
            next.value = typed_value(next.type, json_view(next.value),
                                     fmt::format("the attribute `{}`", excerpt(given.name)));
        }
        return next;
    }

    std::vector<metadatum> metadata_after(const given_attribute& given,
                                          const attribute* base) const {
        if (base == nullptr || given.clears_metadata ||
            (wanted_.overrides_metadata && wanted_.kind != action::set_value)) {
            return given.metadata;
        }
        auto merged = base->metadata;
        for (const auto& each : given.metadata) {
            if (auto* earlier = find_named(merged, each.name)) {
                *earlier = each;
            } else {
                merged.push_back(each);
            }
        }
        if (merged.size() > most_metadata) {
            throw bad_input(fmt::format("an attribute may have up to {} metadata", most_metadata));
        }
        return merged;
    }

    void overwrite(attribute& held, attribute next) {
        made().named.push_back(held.name);
        if (wanted_.is_forced || !says_the_same(held, next)) {
            made().changed.push_back(held.name);
        } else if (!same_metadata(held, next)) {
            made().metadata_changed.push_back(held.name);
        } else {
            made().replaced.push_back(held);
            return;
        }
        next.created = held.created;
        made().replaced.push_back(std::exchange(held, std::move(next)));
    }

    void check_limits() {
        if (attributes().size() > most_attributes) {
            throw bad_input(fmt::format("an entity may have up to {} attributes", most_attributes));
        }
        const auto* location = geo::location_of(made().state);
        if (location == nullptr) {
            return;
        }
        if (std::ranges::count_if(attributes(), geo::is_location) > 1) {
            throw too_many_locations();
        }
        if (has_name(made().named, location->name)) {
            static_cast<void>(geo::shape::of(*location));
        }
    }

    const edit& wanted_;
    effect result_;
    bool is_new_;
    instant now_;
};

}  // namespace

refusal too_many_locations() {
    return {413, "NoResourcesAvailable",
            "an entity may have one location; give further ones the metadatum ignoreType with the "
            "value true"};
}

effect apply(const edit& wanted, entity subject, bool is_new, instant now) {
    if (wanted.kind == action::create && !is_new) {
        throw refusal(422, "Unprocessable", "the entity already exists");
    }
    if (wanted.kind == action::erase) {
        return {.made = {.kind = alteration::erase, .state = std::move(subject)}};
    }
    editor work(wanted, std::move(subject), is_new, now);
    if (wanted.kind == action::replace) {
        work.remove_the_unnamed();
    }
    for (const auto& name : wanted.removed) {
        work.remove(name);
    }
    for (const auto& each : wanted.attributes) {
        work.set(each);
    }
    return work.finish();
}

}  // namespace penstock::context
