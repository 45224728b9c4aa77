#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace penstock {

struct endpoint {
    /// A name or an address, without brackets.
    std::string host;
    std::uint16_t port = 0;

    /// `HOST:PORT`, with an address of IPv6 in brackets.
    std::string text() const;
};

/// Whether `text` is labels of ASCII letters, digits, `-` and `_`, with dots between them.
bool is_host_name(std::string_view text);

/// The host of `HOST`, `HOST:PORT` or `[HOST]:PORT`.
std::string_view host_of(std::string_view host_and_port);

/// The `HOST[:PORT]` parts of any URL, which commas separate. They are not checked.
std::vector<std::string_view> authorities_of(std::string_view url);

/// Reads `SCHEME://HOST[:PORT][,HOST[:PORT]]...`. Throws bad_input, which does not show the URL.
std::vector<endpoint> read_endpoints(std::string_view url, std::string_view scheme,
                                     std::uint16_t default_port);

}  // namespace penstock
