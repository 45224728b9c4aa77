#pragma once

#include <string_view>

#include "platform/http/message.hpp"

/// The console's page at `/`, and its other files below `/console/`. They are the same on every
/// server and hold no data, so they need no token.
namespace penstock::console {

bool serves(std::string_view path);

/// For a path that it serves.
http::response answer(std::string_view path);

}  // namespace penstock::console
