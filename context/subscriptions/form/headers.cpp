#include "context/subscriptions/form/headers.hpp"

#include <algorithm>
#include <array>

#include <absl/strings/ascii.h>

#include "context/ngsi/syntax.hpp"
#include "platform/http/message.hpp"
#include "platform/http/url.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

constexpr std::size_t most_headers = 1000;

constexpr auto standard = std::to_array<std::string_view>(
    {header_names::content_type, header_names::accept, header_names::user_agent,
     header_names::tenant, header_names::service_path, header_names::correlator,
     header_names::attrs_format, header_names::auth_token, header_names::id});

constexpr auto reserved = std::to_array<std::string_view>(
    {header_names::correlator, header_names::attrs_format, header_names::id, "Content-Length",
     "Transfer-Encoding", "Connection", "Upgrade", "Expect"});

bool is_among(std::string_view name, std::span<const std::string_view> names) {
    return std::ranges::any_of(names,
                               [&](const auto& each) { return equals_ignoring_case(each, name); });
}

bool fits_value(char c) {
    return !absl::ascii_iscntrl(c) || c == '\t';
}

bool fits_name(char c) {
    return http::is_token({&c, 1});
}

void put(std::vector<header>& headers, const std::string& name, std::string_view value) {
    if (name.empty() || is_among(name, reserved)) {
        return;
    }
    std::erase_if(headers, [&](const auto& each) { return equals_ignoring_case(each.name, name); });
    if (!trim(value).empty()) {
        headers.push_back({name, std::string(trim(value))});
    }
}

}  // namespace

std::string header_value(std::string_view text) {
    return http::escape(text, fits_value);
}

std::vector<header> filled_headers(
    std::initializer_list<std::pair<std::string_view, std::string_view>> fields) {
    std::vector<header> headers;
    for (const auto& [name, value] : fields) {
        if (!value.empty()) {
            headers.push_back({std::string(name), header_value(value)});
        }
    }
    return headers;
}

custom_headers::custom_headers(const members& given) {
    for (json_cursor at(given.source()); const auto child = at.next();) {
        const auto name = child->name.to_text();
        const auto what = given.path_of(name);
        const auto value = read_string(child->value, what);
        entry next{text_template::parse(name, what).with_text(percent_decoded),
                   text_template::parse(value, what).with_text(percent_decoded)};
        check_text(name, what);
        check_text(value, what, "'\"");
        const auto sample = [](const auto&) { return "x"; };
        if (!http::is_token(next.name.expand(sample))) {
            given.refuse(name, "is no header name; use letters, digits and dashes");
        }
        if (!std::ranges::all_of(next.value.expand(sample), fits_value)) {
            given.refuse(name, "has a line break or another control character");
        }
        if (entries_.size() == most_headers) {
            given.refuse(name,
                         "is beyond the limit of " + std::to_string(most_headers) + " headers");
        }
        entries_.push_back(std::move(next));
    }
}

void custom_headers::apply(macro_values& values, std::vector<header>& headers) const {
    for (const auto& each : entries_) {
        const auto name = each.name.expand(
            [&](const auto& macro) { return http::escape(values.text(macro), fits_name); });
        // Only the subscriber may choose another site at the address.
        if (each.name.macros.empty() || !equals_ignoring_case(name, "Host")) {
            put(headers, name, each.value.expand([&](const auto& macro) {
                return header_value(values.text(macro));
            }));
        }
    }
}

void custom_headers::reapply(std::vector<header>& headers) const {
    std::erase_if(headers, [&](const auto& old) {
        return !is_among(old.name, standard) &&
               std::ranges::none_of(entries_, [&](const auto& each) {
                   return !each.name.macros.empty() ||
                          equals_ignoring_case(each.name.start, old.name);
               });
    });
    for (const auto& [name, value] : entries_) {
        if (name.macros.empty() && value.macros.empty() &&
            !equals_ignoring_case(name.start, header_names::content_type)) {
            put(headers, name.start, value.start);
        }
    }
}

}  // namespace penstock::context
