#include "context/subscriptions/form/entity_patch.hpp"

#include <set>

#include "context/ngsi/entity_reader.hpp"
#include "context/ngsi/syntax.hpp"
#include "record/json_edit.hpp"

namespace penstock::context {
namespace {

constexpr std::string_view priority_name = "evalPriority";
constexpr std::int64_t last_priority = 100'000;

std::string type_of(const members& given, json_view value) {
    const auto type = given.find("type");
    return type ? read_identifier(*type, given.path_of("type")) : std::string(default_type(value));
}

void check_members(const members& given) {
    for (json_cursor at(given.source()); const auto child = at.next();) {
        if (const auto name = child->name.to_text();
            name != "value" && name != "type" && name != "metadata") {
            given.refuse(name, "is unknown; an attribute's value goes in `value`");
        }
    }
}

/// Adds it to `subject` as a metadatum too, if it is given.
std::int64_t read_priority(const members& given, attribute& subject) {
    const members metadata(given.find("metadata").value_or(json_view("{}")),
                           given.path_of("metadata"));
    for (json_cursor at(metadata.source()); const auto child = at.next();) {
        if (!child->name.equals(priority_name)) {
            metadata.refuse(child->name.to_text(), "is not allowed; only evalPriority is");
        }
    }
    const auto priority = metadata.object(priority_name);
    if (!priority) {
        return last_priority;
    }
    const auto value = priority->required("value");
    subject.metadata.push_back(
        {std::string(priority_name), type_of(*priority, value), std::string(value.text())});
    return priority->whole("value", 1, last_priority).value_or(last_priority);
}

std::optional<std::string> read_key_part(const members& given, std::string_view name) {
    auto text = given.text(name);
    if (text && text_template::parse(*text, given.path_of(name)).macros.empty()) {
        check_identifier(*text, given.path_of(name), forbidden_characters);
    }
    return text;
}

template <typename Item>
json_object_writer typed(const Item& item) {
    json_object_writer out;
    out.add("type", item.type).add("value", json_view(item.value));
    return out;
}

}  // namespace

entity_patch::entity_patch(const members& given)
    : id_(read_key_part(given, "id")), type_(read_key_part(given, "type")) {
    std::set<std::string> seen;
    for (json_cursor at(given.source()); const auto child = at.next();) {
        const auto name = read_identifier(child->name, "a name in " + given.path());
        if (!seen.insert(name).second) {
            given.refuse(name, "is given twice");
        }
        if (name == "id" || name == "type") {
            continue;
        }
        const members source(child->value, given.path_of(name));
        check_members(source);
        const auto value = source.find("value").value_or(json_view("null"));
        check_macros(value, source.path_of("value"));
        attribute next{name, type_of(source, value), std::string(value.text())};
        rounds_[read_priority(source, next)].push_back(attributes_.size());
        attributes_.push_back(std::move(next));
    }
}

std::string entity_patch::json() const {
    json_object_writer out;
    if (id_) {
        out.add("id", *id_);
    }
    if (type_) {
        out.add("type", *type_);
    }
    for (const auto& each : attributes_) {
        auto shown = typed(each);
        if (!each.metadata.empty()) {
            const auto priority = typed(each.metadata.front()).finish();
            shown.add(
                "metadata",
                json_view(json_object_writer().add(priority_name, json_view(priority)).finish()));
        }
        out.add(each.name, json_view(shown.finish()));
    }
    return out.finish();
}

bool entity_patch::sets(std::string_view attribute_name) const {
    return find_named(attributes_, attribute_name) != nullptr;
}

entity entity_patch::apply(entity subject, macro_values& values) const {
    auto results = attributes_;
    for (const auto& [priority, places] : rounds_) {
        for (const auto place : places) {
            results[place].value = expand_json(json_view(attributes_[place].value), values);
        }
        for (const auto place : places) {
            values.define(results[place].name, results[place].value);
        }
    }
    const auto expand_into = [&](std::string& target, const std::optional<std::string>& form) {
        if (form) {
            target = text_template::parse(*form, "ngsi").expand([&](const auto& name) {
                return values.text(name, "null");
            });
        }
    };
    expand_into(subject.key.id, id_);
    expand_into(subject.key.type, type_);

    for (auto& next : results) {
        auto* const old = find_named(subject.attributes, next.name);
        next.created = old ? old->created : subject.modified;
        next.modified = subject.modified;
        (old ? *old : subject.attributes.emplace_back()) = std::move(next);
    }
    return subject;
}

}  // namespace penstock::context
