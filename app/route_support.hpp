#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "platform/executor.hpp"
#include "platform/http/message.hpp"

/// What the routes below /api share.
namespace penstock {

http::response try_later(int status, std::string_view cause);

/// Empty if the request does not have it.
std::string text_parameter(const http::request& request, std::string_view name);

/// Throws bad_input unless it is from 0 to `highest`.
std::size_t count_parameter(const http::request& request, std::string_view name,
                            std::size_t fallback, std::int64_t highest);

}  // namespace penstock
