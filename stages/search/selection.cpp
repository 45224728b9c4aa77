#include "stages/search/selection.hpp"

#include <optional>

#include "record/varint.hpp"

namespace penstock::search {
namespace {

/// `left_out` is a part of the same JSON text, and is known by its address.
void append_text(std::string& out, json_view value, std::optional<json_view> left_out) {
    if (left_out && value.text().begin() == left_out->text().begin()) {
        return;
    }
    if (value.is(json_kind::string) || value.is(json_kind::number)) {
        out.append(value.to_text()) += ' ';
    }
    for (json_cursor at(value); const auto child = at.next();) {
        append_text(out, child->value, left_out);
    }
}

}  // namespace

std::string selection::title_of(json_view attributes) const {
    std::string text;
    if (const auto value = attributes.find(title.names())) {
        append_text(text, *value, std::nullopt);
    }
    return text;
}

std::string selection::body_of(json_view attributes) const {
    const auto left_out = attributes.find(title.names());
    std::string text;
    if (fields.empty()) {
        append_text(text, attributes, left_out);
    }
    for (const auto& field : fields) {
        if (const auto value = attributes.find(field.names())) {
            append_text(text, *value, left_out);
        }
    }
    return text;
}

std::string selection::encode() const {
    std::string stored;
    write_sized(stored, title.text());
    for (const auto& field : fields) {
        write_sized(stored, field.text());
    }
    return stored;
}

selection selection::decode(std::string_view stored) {
    varint_reader in(stored);
    selection chosen{.title = field_path(in.sized())};
    while (!in.at_end()) {
        chosen.fields.emplace_back(in.sized());
    }
    return chosen;
}

}  // namespace penstock::search
