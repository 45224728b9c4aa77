#include "platform/http/url.hpp"

#include <algorithm>
#include <charconv>

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>
#include <absl/strings/str_split.h>
#include <fmt/core.h>

#include "platform/http/curl.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::http {
namespace {

bool has_http_scheme(std::string_view text) {
    return equals_ignoring_case(text.substr(0, 7), "http://") ||
           equals_ignoring_case(text.substr(0, 8), "https://");
}

}  // namespace

url url::parse(std::string_view text) {
    // The messages leave the text out: where it is malformed, its secrets cannot be told apart.
    if (!has_http_scheme(text)) {
        throw bad_input("the URL must start with http:// or https://");
    }
    if (std::ranges::any_of(text, [](char c) { return c == ' ' || absl::ascii_iscntrl(c); })) {
        throw bad_input("the URL has a space or a control character; write a space as %20");
    }
    url address{std::string(text)};
    if (const parsed_url parts(address.text); !parts.ok()) {
        throw bad_input(fmt::format("the URL is malformed: {}", parts.fault()));
    }
    return address;
}

std::string url::redacted() const {
    auto shown = text.substr(0, text.find_first_of("?#"));
    if (const auto slashes = shown.find("//"); slashes != std::string::npos) {
        const auto authority = std::min(shown.find_first_not_of('/', slashes), shown.size());
        const auto at = shown.rfind('@', shown.find('/', authority));
        if (at != std::string::npos && at >= authority) {
            shown.erase(authority, at + 1 - authority);
        }
    }
    return excerpt(shown, 200);
}

std::vector<std::string> url::secrets() const {
    const parsed_url parts(text);
    std::vector<std::string> found;
    for (const unsigned flags : {0U, unsigned{CURLU_URLDECODE}}) {
        const auto user = parts.part(CURLUPART_USER, flags);
        const auto password = parts.part(CURLUPART_PASSWORD, flags);
        const auto basic = absl::Base64Escape(fmt::format("{}:{}", user, password));
        found.insert(found.end(), {user, password, basic});
        const auto query = parts.part(CURLUPART_QUERY, flags);
        for (const auto each : absl::StrSplit(query, '&')) {
            found.emplace_back(each.substr(each.find('=') + 1));
        }
    }
    return found;
}

bool is_unreserved(char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '.' || c == '_' || c == '~';
}

std::string escape(std::string_view text, const std::function<bool(char)>& is_kept) {
    std::string escaped;
    for (const char c : text) {
        if (is_kept(c)) {
            escaped += c;
        } else {
            escaped += fmt::format("%{:02X}", static_cast<unsigned char>(c));
        }
    }
    return escaped;
}

std::string unescape(std::string_view text) {
    std::string plain;
    for (auto at = text.find('%'); at != std::string_view::npos; at = text.find('%')) {
        const auto digits = text.substr(at + 1, 2);
        unsigned char byte = 0;
        if (std::from_chars(digits.begin(), digits.end(), byte, 16).ptr - digits.begin() != 2) {
            throw bad_input(fmt::format("bad percent escape `%{}`; write a percent sign as %25",
                                        excerpt(digits)));
        }
        plain.append(text.substr(0, at)).push_back(static_cast<char>(byte));
        text.remove_prefix(at + 3);
    }
    return plain.append(text);
}

}  // namespace penstock::http

namespace penstock {

http::url option_type<http::url>::read(const node& source) {
    return http::url::parse(read_option<std::string>(source));
}

std::string option_type<http::url>::show(const http::url& value) {
    return value.redacted();
}

}  // namespace penstock
