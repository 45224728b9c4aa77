#include <utility>

#include <fmt/core.h>

#include "platform/http/server.hpp"
#include "platform/net/endpoint.hpp"
#include "platform/net/ip_address.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::http {

listen_address listen_address::parse(std::string_view text) {
    const auto colon = text.rfind(':');
    auto host = text.substr(0, colon);
    const bool bracketed = host.starts_with('[') && host.ends_with(']');
    if (bracketed) {
        host = host.substr(1, host.size() - 2);
    }
    if (colon == std::string_view::npos || host.empty() ||
        host.find_first_of(bracketed ? "[]/ " : "[]/ :") != std::string_view::npos) {
        throw bad_input(
            fmt::format(R"(expected HOST:PORT, such as 127.0.0.1:8080 or [::1]:8080, found "{}")",
                        excerpt(text)));
    }
    const auto digits = text.substr(colon + 1);
    const auto port = parse_integer(digits).value_or(-1);
    if (!std::in_range<std::uint16_t>(port)) {
        throw bad_input(
            fmt::format(R"(expected a port from 0 to 65535, found "{}")", excerpt(digits)));
    }
    return {std::string(host), static_cast<std::uint16_t>(port)};
}

std::string listen_address::text() const {
    return endpoint{host, port}.text();
}

bool listen_address::is_loopback() const {
    const auto address = ip_address::parse(host);
    if (!address) {
        return equals_ignoring_case(host, "localhost");
    }
    return address->is_v4() ? address->octets[12] == 127 : address == ip_address::parse("::1");
}

}  // namespace penstock::http

namespace penstock {

http::listen_address option_type<http::listen_address>::read(const node& source) {
    return http::listen_address::parse(read_option<std::string>(source));
}

std::string option_type<http::listen_address>::show(const http::listen_address& value) {
    return value.text();
}

}  // namespace penstock
