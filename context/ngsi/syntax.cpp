#include "context/ngsi/syntax.hpp"

#include <algorithm>

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

constexpr std::size_t longest_identifier = 256;
constexpr std::size_t longest_level = 50;
constexpr std::size_t most_levels = 10;
constexpr std::size_t most_paths = 10;

bool is_level(std::string_view text) {
    return !text.empty() && text.size() <= longest_level &&
           std::ranges::all_of(text, [](char c) { return absl::ascii_isalnum(c) || c == '_'; });
}

std::string read_service_path(std::string_view text) {
    const auto refuse = [&](std::string_view cause) {
        return bad_input(fmt::format("the service path `{}` {}", excerpt(text), cause));
    };
    if (!text.starts_with('/')) {
        throw refuse("must start with a slash");
    }
    const auto path = text.substr(0, text.size() - (text.ends_with('/') ? 1 : 0));
    const auto levels = split(path, '/');
    if (levels.size() > most_levels + 1) {
        throw refuse(fmt::format("has more than {} levels", most_levels));
    }
    for (std::size_t i = 1; i < levels.size(); ++i) {
        if (!is_level(levels[i]) && (levels[i] != "#" || i + 1 < levels.size())) {
            throw refuse(fmt::format("needs levels of 1 to {} letters, digits and underscores",
                                     longest_level));
        }
    }
    return path.empty() ? "/" : std::string(path);
}

}  // namespace

std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> parts;
    for (auto end = text.find(separator); end != std::string_view::npos;
         end = text.find(separator)) {
        parts.push_back(text.substr(0, end));
        text.remove_prefix(end + 1);
    }
    parts.push_back(text);
    return parts;
}

void check_text(std::string_view text, std::string_view what, std::string_view allowed) {
    for (auto at = text.find_first_of(forbidden_characters); at != std::string_view::npos;
         at = text.find_first_of(forbidden_characters, at + 1)) {
        if (allowed.find(text[at]) == std::string_view::npos) {
            throw bad_input(fmt::format("{} has the forbidden character {}; write it as %{:02X}",
                                        what, text[at], static_cast<int>(text[at])));
        }
    }
}

void check_value(json_view value, std::string_view what) {
    if (value.is(json_kind::string)) {
        check_text(value.to_text(), what);
    }
    for (json_cursor at(value); const auto child = at.next();) {
        check_text(child->name.to_text(), what);
        check_value(child->value, what);
    }
}

void check_identifier(std::string_view text, std::string_view what, std::string_view allowed) {
    if (text.empty() || text.size() > longest_identifier) {
        throw bad_input(fmt::format("{} must have 1 to {} characters, not {}", what,
                                    longest_identifier, text.size()));
    }
    const auto is_allowed = [](char c) {
        return absl::ascii_isgraph(c) && std::string_view("&?/#").find(c) == std::string_view::npos;
    };
    if (!std::ranges::all_of(text, is_allowed)) {
        throw bad_input(fmt::format("{} `{}` must be ASCII, without spaces and any of & ? / #",
                                    what, excerpt(text)));
    }
    check_text(text, what, allowed);
}

json_view expect(json_view value, json_kind kind, std::string_view what) {
    if (!value.is(kind)) {
        throw bad_input(
            fmt::format("{} must be {}, not {}", what, describe(kind), describe(value.kind())));
    }
    return value;
}

std::string read_string(json_view value, std::string_view what) {
    return expect(value, json_kind::string, what).to_text();
}

std::string read_identifier(json_view value, std::string_view what) {
    auto text = read_string(value, what);
    check_identifier(text, what);
    return text;
}

std::vector<std::string> read_names(json_view value, std::string_view what) {
    std::vector<std::string> names;
    const auto element = fmt::format("a name in {}", what);
    for (json_cursor at(expect(value, json_kind::array, what)); const auto each = at.next();) {
        names.push_back(read_identifier(each->value, element));
    }
    return names;
}

std::string read_tenant(std::string_view header) {
    if (!header.empty() && !is_level(header)) {
        throw bad_input(
            fmt::format("the tenant `{}` may have up to {} letters, digits and underscores",
                        excerpt(header), longest_level));
    }
    return absl::AsciiStrToLower(std::string(header));
}

std::vector<std::string> read_service_paths(std::string_view header) {
    const auto listed = split(header, ',');
    if (listed.size() > most_paths) {
        throw bad_input(fmt::format("there may be up to {} service paths", most_paths));
    }
    std::vector<std::string> paths;
    paths.reserve(listed.size());
    for (const auto each : listed) {
        paths.push_back(read_service_path(trim(each)));
    }
    return paths;
}

}  // namespace penstock::context
