#include "pipeline/cache/edit.hpp"

#include <map>

#include "record/json_edit.hpp"
#include "record/varint.hpp"

namespace penstock {
namespace {

/// The members of an object, or the attachments of a record.
using named_values = std::map<std::string, std::string_view>;

named_values members_of(json_view object) {
    named_values members;
    for (json_cursor at(object); const auto child = at.next();) {
        members[child->name.to_text()] = child->value.text();
    }
    return members;
}

named_values attachments_of(const record& item) {
    named_values attachments;
    for (const auto& each : item.attachments) {
        attachments[each.name] = each.content.view();
    }
    return attachments;
}

/// Those of `own` that `other` lacks, or has with another value.
named_values differing(named_values own, const named_values& other) {
    std::erase_if(own, [&](const auto& each) {
        const auto found = other.find(each.first);
        return found != other.end() && found->second == each.second;
    });
    return own;
}

void write_names(std::string& out, const named_values& values) {
    write_varints(out, {std::ssize(values)});
    for (const auto& [name, value] : values) {
        write_sized(out, name);
    }
}

/// The names to remove, and an object to merge.
void write_object_edit(std::string& out, json_view before, json_view after) {
    const auto had = members_of(before);
    const auto has = members_of(after);
    write_names(out, differing(had, has));
    auto changed = differing(has, had);
    json_object_writer added;
    for (json_cursor at(after); const auto child = at.next();) {
        if (const auto own = changed.extract(child->name.to_text())) {
            added.add(child->name, json_view(own.mapped()));
        }
    }
    write_sized(out, added.finish());
}

json_object edited(const json_object& object, varint_reader& in) {
    std::string text(object.view().text());
    for (auto count = in.number(); count > 0; --count) {
        const std::string name(in.sized());
        text = json_erase(json_view(text), {&name, 1});
    }
    return json_object::trusted(json_merge(json_view(text), json_view(in.sized()), nulls::keep));
}

}  // namespace

std::string edit_between(const record& before, const record& after) {
    std::string edit;
    write_object_edit(edit, before.attributes.view(), after.attributes.view());
    write_object_edit(edit, before.annotations.view(), after.annotations.view());
    const auto had = attachments_of(before);
    const auto has = attachments_of(after);
    write_names(edit, differing(had, has));
    for (const auto& [name, content] : differing(has, had)) {
        write_sized(edit, name);
        write_sized(edit, content);
    }
    return edit;
}

void apply_edit(record& item, std::string_view edit) {
    varint_reader in(edit);
    item.attributes = edited(item.attributes, in);
    item.annotations = edited(item.annotations, in);
    for (auto count = in.number(); count > 0; --count) {
        std::erase_if(item.attachments,
                      [name = in.sized()](const attachment& each) { return each.name == name; });
    }
    while (!in.at_end()) {
        std::string name(in.sized());
        item.attachments.push_back({std::move(name), bytes(std::string(in.sized()))});
    }
}

}  // namespace penstock
