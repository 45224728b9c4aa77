#include "platform/net/endpoint.hpp"

#include <algorithm>

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "platform/net/ip_address.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

constexpr auto npos = std::string_view::npos;

std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> parts;
    for (auto at = text.find(separator); at != npos; at = text.find(separator)) {
        parts.push_back(text.substr(0, at));
        text.remove_prefix(at + 1);
    }
    parts.push_back(text);
    return parts;
}

endpoint read_endpoint(std::string_view text, std::uint16_t default_port) {
    const auto host = host_of(text);
    const bool in_brackets = text.starts_with('[');
    const auto host_size = host.size() + (in_brackets ? 2 : 0);
    const auto name = host.substr(0, host.size() - (host.ends_with('.') ? 1 : 0));
    if (host_size > text.size() || (in_brackets ? !ip_address::parse(host) : !is_host_name(name))) {
        throw bad_input("a host in the URL is neither a name nor an address");
    }
    const auto rest = text.substr(host_size);
    if (rest.empty()) {
        return {std::string(host), default_port};
    }
    const auto port = parse_integer(rest.substr(1)).value_or(0);
    if (rest.front() != ':' || port < 1 || port > UINT16_MAX) {
        throw bad_input("a port in the URL is not a number from 1 to 65535");
    }
    return {std::string(host), static_cast<std::uint16_t>(port)};
}

}  // namespace

std::string endpoint::text() const {
    return host.find(':') == npos ? fmt::format("{}:{}", host, port)
                                  : fmt::format("[{}]:{}", host, port);
}

bool is_host_name(std::string_view text) {
    const auto is_label = [](std::string_view label) {
        return !label.empty() && std::ranges::all_of(label, [](char c) {
            return absl::ascii_isalnum(c) || c == '-' || c == '_';
        });
    };
    return std::ranges::all_of(split(text, '.'), is_label);
}

std::string_view host_of(std::string_view host_and_port) {
    if (host_and_port.starts_with('[')) {
        return host_and_port.substr(1, host_and_port.find(']') - 1);
    }
    return host_and_port.substr(0, host_and_port.rfind(':'));
}

std::vector<std::string_view> authorities_of(std::string_view url) {
    if (const auto scheme_end = url.find(":/"); scheme_end != npos) {
        url.remove_prefix(std::min(url.find_first_not_of('/', scheme_end + 1), url.size()));
    }
    url = url.substr(0, url.find_first_of("/?#"));
    if (const auto at = url.rfind('@'); at != npos) {
        url.remove_prefix(at + 1);
    }
    return split(url, ',');
}

std::vector<endpoint> read_endpoints(std::string_view url, std::string_view scheme,
                                     std::uint16_t default_port) {
    const auto start = fmt::format("{}://", scheme);
    if (!equals_ignoring_case(url.substr(0, start.size()), start)) {
        throw bad_input(fmt::format("the URL must start with {}", start));
    }
    url.remove_prefix(start.size());
    url.remove_suffix(url.ends_with('/') ? 1 : 0);
    if (url.find_first_of("/?#@") != npos) {
        throw bad_input("the URL must have only hosts and ports: no user, path or query");
    }
    const auto parts = split(url, ',');
    std::vector<endpoint> endpoints;
    endpoints.reserve(parts.size());
    for (const auto part : parts) {
        endpoints.push_back(read_endpoint(part, default_port));
    }
    return endpoints;
}

}  // namespace penstock
