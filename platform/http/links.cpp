#include "platform/http/links.hpp"

#include <algorithm>
#include <charconv>

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "platform/http/curl.hpp"
#include "platform/http/url.hpp"
#include "record/text.hpp"

namespace penstock::http {
namespace {

constexpr auto nowhere = std::string_view::npos;

std::string_view before(std::string_view text, char end) {
    return text.substr(0, text.find(end));
}

std::string as_a_browser_reads(std::string_view reference) {
    std::string text(trim(before(reference, '#')));
    std::erase_if(text, [](char c) { return c == '\t' || c == '\n' || c == '\r'; });
    std::replace(text.begin(), std::ranges::find(text, '?'), '\\', '/');
    return text;
}

/// Removes the scheme and its colon, and returns it in lower case. Empty if there is none.
std::string take_scheme(std::string_view& text) {
    const auto name = before(text, ':');
    const auto fits = [](char c) {
        return absl::ascii_isalnum(c) || c == '+' || c == '-' || c == '.';
    };
    if (name.empty() || name.size() == text.size() || !absl::ascii_isalpha(name.front()) ||
        !std::ranges::all_of(name, fits)) {
        return "";
    }
    text.remove_prefix(name.size() + 1);
    return absl::AsciiStrToLower(std::string(name));
}

/// libcurl reads the host, so that the one compared with a scope is the one that it connects to.
std::optional<std::string> normal_origin(std::string_view scheme, std::string_view authority) {
    const auto whole = fmt::format("{}://{}/", scheme, authority.substr(authority.rfind('@') + 1));
    const parsed_url parts(whole);
    auto origin = absl::AsciiStrToLower(parts.part(CURLUPART_URL, CURLU_NO_DEFAULT_PORT));
    if (whole.find('\0') != nowhere || !parts.ok() || origin.empty()) {
        return std::nullopt;
    }
    origin.pop_back();
    const bool is_plain = std::ranges::all_of(origin, absl::ascii_isgraph);
    return is_plain && std::ranges::count(origin, '/') == 2 ? std::optional(origin) : std::nullopt;
}

std::string normal_escapes(std::string_view text) {
    constexpr std::string_view delimiters = "/?:@!$&'()*+,;=[]";
    std::string normal;
    for (std::size_t at = 0; at < text.size(); ++at) {
        auto byte = static_cast<unsigned char>(text[at]);
        const auto digits = text.substr(at + 1, byte == '%' ? 2 : 0);
        const bool escaped =
            std::from_chars(digits.begin(), digits.end(), byte, 16).ptr - digits.begin() == 2;
        const char meant = escaped ? static_cast<char>(byte) : text[at];
        at += escaped ? 2 : 0;
        if (is_unreserved(meant) || (!escaped && delimiters.find(meant) != nowhere)) {
            normal += meant;
        } else {
            normal += escape({&meant, 1});
        }
    }
    return normal;
}

/// `path` starts with a slash, or is empty.
std::string without_dot_segments(std::string_view path) {
    std::string kept;
    while (!path.empty()) {
        const auto segment = path.substr(0, path.find('/', 1));
        path.remove_prefix(segment.size());
        if (segment == "/..") {
            kept.resize(std::min(kept.rfind('/'), kept.size()));
        } else if (segment != "/.") {
            kept += segment;
            continue;
        }
        kept += path.empty() ? "/" : "";
    }
    return kept.empty() ? "/" : kept;
}

std::string joined(std::string_view origin, std::string_view path_and_query) {
    const auto normal = normal_escapes(path_and_query);
    const auto path = before(normal, '?');
    const auto query = std::string_view(normal).substr(path.size());
    return fmt::format("{}{}{}", origin, without_dot_segments(path), query == "?" ? "" : query);
}

}  // namespace

std::optional<std::string> resolve_link(std::string_view base, std::string_view reference) {
    const auto text = as_a_browser_reads(reference);
    std::string_view rest = text;
    const auto own_scheme = take_scheme(rest);
    const auto base_scheme = before(base, ':');
    const auto scheme = own_scheme.empty() ? base_scheme : own_scheme;
    if (scheme != "http" && scheme != "https") {
        return std::nullopt;
    }
    if (rest.starts_with("//")) {
        const auto authority = rest.substr(2, rest.find_first_of("/?", 2) - 2);
        const auto origin = normal_origin(scheme, authority);
        rest.remove_prefix(2 + authority.size());
        return origin ? std::optional(joined(*origin, rest)) : std::nullopt;
    }
    if (scheme != base_scheme) {
        return std::nullopt;
    }
    const auto origin = origin_of(base);
    auto kept = folder_of(base);
    if (rest.empty()) {
        kept = base;
    } else if (rest.starts_with('/')) {
        kept = origin;
    } else if (rest.starts_with('?')) {
        kept = before(base, '?');
    }
    return joined(origin, std::string(kept.substr(origin.size())).append(rest));
}

std::string_view origin_of(std::string_view normal) {
    return normal.substr(0, normal.find('/', normal.find("//") + 2));
}

std::string_view folder_of(std::string_view normal) {
    return normal.substr(0, before(normal, '?').rfind('/') + 1);
}

}  // namespace penstock::http
