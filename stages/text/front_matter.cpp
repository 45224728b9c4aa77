#include "stages/text/front_matter.hpp"

#include "stages/text/ascii.hpp"
#include "stages/text/layout.hpp"

// Site generators accept much that is not valid YAML, such as `title: A: B`, so lines are read one
// by one and not given to a parser.
namespace penstock::text {
namespace {

struct setting {
    std::string_view key;
    std::string_view value;
};

/// The key is empty unless the line is `key: value` or `key = value`, not indented.
setting read_setting(std::string_view line) {
    const auto at = line.find_first_of(":=");
    if (at == std::string_view::npos || is_space(line.front())) {
        return {};
    }
    const auto key = trim(line.substr(0, at));
    return key.find(' ') == std::string_view::npos ? setting{key, trim(line.substr(at + 1))}
                                                   : setting{};
}

std::string unquote(std::string_view value) {
    if (!value.starts_with('"') && !value.starts_with('\'')) {
        return std::string(take_until(value, " #"));
    }
    const char quote = value.front();
    const char escape = quote == '"' ? '\\' : '\'';
    std::string text;
    for (std::size_t at = 1; at < value.size(); ++at) {
        const char next = at + 1 < value.size() ? value[at + 1] : '\0';
        if (value[at] == escape && (next == quote || next == escape)) {
            ++at;
        } else if (value[at] == quote) {
            break;
        }
        text += value[at];
    }
    return text;
}

std::string find_setting(std::string_view block, std::string_view wanted) {
    while (!block.empty()) {
        const auto [key, value] = read_setting(take_until(block, "\n"));
        if (equals_ignoring_case(key, wanted)) {
            const bool folded = is_listed(value, "> >- >+ | |- |+");
            std::string whole(folded ? "" : value);
            while (block.starts_with(' ')) {
                whole += take_until(block, "\n");
            }
            return folded ? whole : unquote(trim(whole));
        }
    }
    return "";
}

/// YAML allows a space before the time, and another before the zone.
std::string as_iso_8601(std::string date) {
    if (const auto space = date.find(' '); space != std::string::npos) {
        date[space] = 'T';
    }
    std::erase(date, ' ');
    return date;
}

document read_settings(std::string_view block) {
    using enum metadata::field;
    document found{.title = as_title(find_setting(block, "title"))};
    for (const auto& [key, field] :
         {std::pair{"author", author}, {"description", description}, {"lang", language}}) {
        found.metadata.add(field, find_setting(block, key));
    }
    found.metadata.add(created, as_iso_8601(find_setting(block, "date")));
    found.metadata.add(modified, as_iso_8601(find_setting(block, "lastmod")));
    return found;
}

/// Tells front matter from a rule that opens the text and another further down.
bool starts_with_setting(std::string_view block) {
    while (block.starts_with('#') || block.starts_with('\n')) {
        take_until(block, "\n");
    }
    return !read_setting(take_until(block, "\n")).key.empty();
}

}  // namespace

document take_front_matter(std::string_view& markdown) {
    auto rest = trim(markdown);
    const auto fence = trim(take_until(rest, "\n"));
    if ((fence != "---" && fence != "+++") || !starts_with_setting(rest)) {
        return {};
    }
    for (const auto block = rest; !rest.empty();) {
        const auto before = block.substr(0, block.size() - rest.size());
        if (const auto line = trim(take_until(rest, "\n")); line == fence || line == "...") {
            markdown = rest;
            return read_settings(before);
        }
    }
    return {};
}

}  // namespace penstock::text
