#include "context/subscriptions/form/form.hpp"

#include <limits>

#include <fmt/format.h>

#include "record/errors.hpp"
#include "record/json_edit.hpp"

namespace penstock::context {
namespace {

constexpr auto format_names = std::to_array<std::string_view>(
    {"normalized", "simplifiedNormalized", "keyValues", "simplifiedKeyValues", "values", "legacy"});

void read_format(const members& given, notification_form& form, json_object_writer& out) {
    form.format_name = given.choice("attrsFormat", format_names).value_or("normalized");
    form.has_envelope = !form.format_name.starts_with("simplified");
    if (form.format_name == "values") {
        form.style = format::values;
    } else if (form.format_name.ends_with("Values")) {
        form.style = format::key_values;
    }
    out.add("attrsFormat", form.format_name);
}

void read_selection(const members& given, notification_form& form, json_object_writer& out) {
    if (given.only_one(std::to_array<std::string_view>({"attrs", "exceptAttrs"})) ==
        "exceptAttrs") {
        form.excepted = given.names("exceptAttrs");
        if (form.excepted.empty()) {
            given.refuse("exceptAttrs", "may not be empty");
        }
        out.add("exceptAttrs", json_view(names_json(form.excepted)));
    } else {
        form.wanted.attributes = given.names("attrs");
        out.add("attrs", json_view(names_json(form.wanted.attributes)));
    }
    form.wanted.metadata = given.names("metadata");
    if (!form.wanted.metadata.empty()) {
        out.add("metadata", json_view(names_json(form.wanted.metadata)));
    }
    form.only_changed = given.flag("onlyChangedAttrs", false);
    form.covered = given.flag("covered", false);
    if (form.covered && form.wanted.attributes.empty()) {
        given.refuse("covered", "needs the attributes to be listed in attrs");
    }
    out.add("onlyChangedAttrs", flag_json(form.only_changed));
    out.add("covered", flag_json(form.covered));
}

}  // namespace

protocol protocol_of_channel(std::string_view name) {
    if (name.starts_with("http")) {
        return protocol::http;
    }
    return name.starts_with("mqtt") ? protocol::mqtt : protocol::kafka;
}

std::string read_notification(const members& given, std::optional<json_view> current,
                              subscription& target) {
    const auto name = given.only_one(channel_names);
    if (!name) {
        throw bad_input(
            fmt::format("{} needs one of {}", given.path(), fmt::join(channel_names, ", ")));
    }
    auto form = std::make_shared<notification_form>();
    json_object_writer out;
    const members channel(given.required(*name), given.path_of(*name));
    out.add(*name, json_view(read_channel(*name, channel, current, *form)));
    read_selection(given, *form, out);
    read_format(given, *form, out);
    if (const auto limit =
            given.whole("maxFailsLimit", 1, std::numeric_limits<std::int64_t>::max())) {
        target.max_failures = *limit;
        out.add("maxFailsLimit", *limit);
    }
    target.url = channel.required_text("url");
    target.form = std::move(form);
    return out.finish();
}

}  // namespace penstock::context
