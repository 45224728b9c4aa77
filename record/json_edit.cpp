#include "record/json_edit.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include <boost/json/serialize.hpp>
#include <fmt/core.h>

#include "record/json_check.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

json_view object_or_empty(std::optional<json_view> value) {
    return value && value->is(json_kind::object) ? *value : json_view("{}");
}

/// `object` with its member `name` replaced in place, added at the end, or removed for nullopt.
std::string with_member(json_view object, std::string_view name, std::optional<json_view> value) {
    json_cursor search(object);
    if (const auto old = search.next(name); value && old && !search.next(name)) {
        const auto text = object.text();
        const auto start = static_cast<std::size_t>(old->value.text().data() - text.data());
        std::string spliced;
        spliced.reserve(text.size() + value->text().size());
        spliced.append(text.substr(0, start))
            .append(value->text())
            .append(text.substr(start + old->value.text().size()));
        return spliced;
    }
    json_object_writer out;
    out.reserve(object.text().size() + name.size() + (value ? value->text().size() : 0) + 4);
    for (json_cursor at(object); const auto child = at.next();) {
        if (!child->name.equals(name)) {
            out.add(child->name, child->value);
        } else if (value) {
            out.add(child->name, *value);
            value.reset();
        }
    }
    if (value) {
        out.add(name, *value);
    }
    return out.finish();
}

std::string with_path(json_view object, std::span<const std::string> path, json_view value) {
    if (path.size() == 1) {
        return with_member(object, path.front(), value);
    }
    const auto inner =
        with_path(object_or_empty(object.find(path.front())), path.subspan(1), value);
    return with_member(object, path.front(), json_view(inner));
}

}  // namespace

std::string json_string(std::string_view characters) {
    const auto needs_escape = [](unsigned char c) { return c < ' ' || c == '"' || c == '\\'; };
    if (std::ranges::any_of(characters, needs_escape)) {
        return boost::json::serialize(boost::json::string_view(characters));
    }
    std::string quoted;
    quoted.reserve(characters.size() + 2);
    quoted.append(1, '"').append(characters).append(1, '"');
    return quoted;
}

std::string json_set(json_view object, std::span<const std::string> path, json_view value) {
    if (path.size() + value.depth() > max_json_depth) {
        throw bad_input(fmt::format("setting \"{}\" would nest JSON deeper than {} levels",
                                    excerpt(path.back()), max_json_depth));
    }
    return with_path(object, path, value);
}

std::string json_erase(json_view object, std::span<const std::string> path) {
    if (path.size() == 1) {
        return with_member(object, path.front(), std::nullopt);
    }
    const auto inner = object.find(path.front());
    if (!inner || !inner->is(json_kind::object)) {
        return std::string(object.text());
    }
    return with_member(object, path.front(), json_view(json_erase(*inner, path.subspan(1))));
}

std::string json_merge(json_view base, json_view patch, nulls treatment) {
    if (!patch.is(json_kind::object)) {
        return std::string(patch.text());
    }
    struct change {
        json_view patch;
        std::optional<json_view> old;
        bool written = false;
    };
    std::map<std::string, change> changes;
    for (json_cursor at(patch); const auto child = at.next();) {
        changes.insert_or_assign(child->name.to_text(), change{.patch = child->value});
    }
    base = object_or_empty(base);
    for (json_cursor at(base); const auto child = at.next();) {
        if (const auto found = changes.find(child->name.to_text()); found != changes.end()) {
            found->second.old = child->value;
        }
    }

    // The base's members keep their order, and new ones follow in the patch's.
    json_object_writer out;
    for (const auto object : {base, patch}) {
        for (json_cursor at(object); const auto child = at.next();) {
            const auto found = changes.find(child->name.to_text());
            if (found == changes.end()) {
                out.add(child->name, child->value);
                continue;
            }
            auto& next = found->second;
            const bool removed = next.patch.is(json_kind::null) && treatment == nulls::remove;
            if (!next.written && !removed) {
                const auto merged = json_merge(object_or_empty(next.old), next.patch, treatment);
                out.add(child->name, json_view(merged));
            }
            next.written = true;
        }
    }
    return out.finish();
}

json_object_writer& json_object_writer::add(json_view name, json_view value) {
    if (text_.size() > 1) {
        text_ += ',';
    }
    text_ += name.text();
    text_ += ':';
    text_ += value.text();
    return *this;
}

json_object_writer& json_object_writer::add(std::string_view name, json_view value) {
    return add(json_view(json_string(name)), value);
}

json_object_writer& json_object_writer::add(std::string_view name, std::string_view characters) {
    return add(name, json_view(json_string(characters)));
}

std::string json_object_writer::finish() {
    text_ += '}';
    return std::move(text_);
}

}  // namespace penstock
