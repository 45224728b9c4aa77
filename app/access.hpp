#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "app/access_options.hpp"
#include "platform/http/message.hpp"

namespace penstock {

/// The scope that a request needs, or nothing if it is open to all. `path` is as it was sent. A
/// write that this does not know needs `admin`, so a new route is never open by oversight.
std::optional<scope> scope_needed(std::string_view method, std::string_view path);

/// Decides from the head of a request whether it may go on: by the name that it calls the server,
/// by the web page that it comes from, and by its token.
struct access_policy {
    access_options options;
    /// The origins whose pages may call the NGSIv2 API, or `*`.
    std::vector<std::string> cors_origins;
    bool is_loopback = true;

    /// The refusal, if there is one. It takes our own tokens out of the headers, so that no handler
    /// can store them or pass them on.
    std::optional<http::response> screen(http::request& head) const;
};

}  // namespace penstock
