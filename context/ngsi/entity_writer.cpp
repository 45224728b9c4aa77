#include "context/ngsi/entity_writer.hpp"

#include <cmath>
#include <optional>

#include <fmt/core.h>

#include "context/model/geo.hpp"
#include "context/model/values.hpp"
#include "record/json_edit.hpp"

namespace penstock::context {
namespace {

/// Those of `own` that `names` asks for. What a user has set hides a builtin of its name.
template <typename Item, typename Builtin>
std::vector<Item> pick(const std::vector<Item>& own, const std::vector<std::string>& names,
                       std::string_view hidden, Builtin builtin) {
    std::vector<Item> picked;
    bool has_all = false;
    const auto add_all = [&] {
        const std::vector<Item> earlier = picked;
        for (const auto& each : own) {
            if (!has_all && (hidden.empty() || each.name != hidden) &&
                find_named(earlier, each.name) == nullptr) {
                picked.push_back(each);
            }
        }
        has_all = true;
    };
    if (names.empty()) {
        add_all();
    }
    for (const auto& name : names) {
        if (name == "*") {
            add_all();
        } else if (find_named(picked, name) != nullptr) {
            continue;
        } else if (const auto* found = find_named(own, name)) {
            picked.push_back(*found);
        } else if (std::optional<Item> made = builtin(name)) {
            picked.push_back(std::move(*made));
        }
    }
    return picked;
}

/// What an older broker wrote may lack these times.
template <typename Item, typename Owner>
std::optional<Item> builtin_time(const std::string& name, const Owner& owner) {
    const auto at = name == "dateCreated" ? owner.created : owner.modified;
    if (at == 0 || (name != "dateCreated" && name != "dateModified")) {
        return std::nullopt;
    }
    return Item{.name = name, .type = "DateTime", .value = date_value(at)};
}

std::optional<attribute> builtin_attribute(const std::string& name, const entity& subject,
                                           const change* cause) {
    if (name == "servicePath") {
        return attribute{name, "Text", json_string(subject.key.service_path)};
    }
    if (name == "alterationType" && cause != nullptr) {
        return attribute{name, "Text", json_string(name_of(cause->kind))};
    }
    return builtin_time<attribute>(name, subject);
}

std::optional<metadatum> change_metadatum(const std::string& name, const attribute& subject,
                                          const change& cause) {
    const auto* before = find_named(cause.replaced, subject.name);
    const bool is_named = has_name(cause.named, subject.name);
    if (name == "actionType" && is_named) {
        return metadatum{name, "Text", before != nullptr ? R"("update")" : R"("append")"};
    }
    if (!is_named && cause.kind != alteration::create) {
        before = find_named(cause.state.attributes, subject.name);
    }
    if (name == "previousValue" && before != nullptr) {
        return metadatum{name, before->type, std::string(geo::shown_value(*before))};
    }
    return std::nullopt;
}

std::string values_json(const std::vector<attribute>& shown, bool skips_repeats) {
    json_array_writer out;
    std::vector<json_view> written;
    for (const auto& each : shown) {
        const json_view value(geo::shown_value(each));
        if (skips_repeats) {
            if (std::ranges::any_of(written,
                                    [&](json_view other) { return same_value(value, other); })) {
                continue;
            }
            written.push_back(value);
        }
        out.add(value);
    }
    return out.finish();
}

}  // namespace

std::vector<attribute> project(const entity& subject, const projection& wanted,
                               const change* cause) {
    auto shown = pick(subject.attributes, wanted.attributes, "dateExpires",
                      [&](const auto& name) { return builtin_attribute(name, subject, cause); });
    if (wanted.metadata.empty()) {
        return shown;
    }
    for (auto& each : shown) {
        each.metadata = pick(each.metadata, wanted.metadata, "", [&](const auto& name) {
            auto made = builtin_time<metadatum>(name, each);
            return made || cause == nullptr ? made : change_metadatum(name, each, *cause);
        });
    }
    return shown;
}

std::string number_text(json_view number) {
    const auto value = number.to_double();
    if (!value || std::abs(*value) >= 1e15) {
        return std::string(number.text());
    }
    auto fixed = fmt::format("{:.9f}", *value);
    const auto rounded = json_view(fixed).to_double().value_or(0);
    if (std::abs(rounded) >= 1e-4) {
        return fmt::format("{}", rounded);
    }
    if (rounded != *value) {
        return std::string(number.text());
    }
    fixed.erase(fixed.find_last_not_of('0') + 1);
    return rounded == 0 ? "0" : fixed;
}

std::string attribute_json(const attribute& shown) {
    json_object_writer metadata;
    for (const auto& each : shown.metadata) {
        const auto own = json_object_writer()
                             .add("type", each.type)
                             .add("value", json_view(each.value))
                             .finish();
        metadata.add(each.name, json_view(own));
    }
    return json_object_writer()
        .add("type", shown.type)
        .add("value", json_view(geo::shown_value(shown)))
        .add("metadata", json_view(metadata.finish()))
        .finish();
}

std::string entity_json(const entity_key* key, const std::vector<attribute>& shown, format style) {
    if (style == format::values || style == format::unique) {
        return values_json(shown, style == format::unique);
    }
    json_object_writer out;
    if (key != nullptr) {
        out.add("id", key->id).add("type", key->type);
    }
    for (const auto& each : shown) {
        if (style == format::key_values) {
            out.add(each.name, json_view(geo::shown_value(each)));
        } else {
            out.add(each.name, json_view(attribute_json(each)));
        }
    }
    return out.finish();
}

}  // namespace penstock::context
