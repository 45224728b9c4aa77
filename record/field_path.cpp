#include "record/field_path.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "record/errors.hpp"
#include "record/json_check.hpp"
#include "record/text.hpp"

namespace penstock {

field_path::field_path(std::string_view text) : text_(text) {
    const auto refuse = [&](std::string_view cause) {
        return bad_input(fmt::format("the path \"{}\" {}", excerpt(text_), cause));
    };
    if (!is_utf8(text)) {
        throw refuse("is invalid UTF-8");
    }
    while (names_.size() < max_json_depth) {
        const bool quoted = text.starts_with('\'');
        text.remove_prefix(quoted ? 1 : 0);
        const auto length = std::min(text.find(quoted ? '\'' : '.'), text.size());
        if (quoted && length == text.size()) {
            throw refuse("has a quote that is not closed");
        }
        if (length == 0) {
            throw refuse("has an empty name");
        }
        names_.emplace_back(text.substr(0, length));
        text.remove_prefix(length + (quoted ? 1 : 0));
        if (text.empty()) {
            return;
        }
        if (!text.starts_with('.')) {
            throw refuse("needs a dot after a closing quote");
        }
        text.remove_prefix(1);
    }
    throw refuse(fmt::format("has more than {} names", max_json_depth));
}

}  // namespace penstock
