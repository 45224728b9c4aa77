#include "app/route_support.hpp"

#include <fmt/core.h>

#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock {

http::response try_later(int status, std::string_view cause) {
    auto response = http::error_response(status, cause);
    response.headers.push_back({"Retry-After", "1"});
    return response;
}

std::string text_parameter(const http::request& request, std::string_view name) {
    const auto found = request.query.find(name);
    return found == request.query.end() ? "" : found->second;
}

std::size_t count_parameter(const http::request& request, std::string_view name,
                            std::size_t fallback, std::int64_t highest) {
    const auto text = text_parameter(request, name);
    if (text.empty()) {
        return fallback;
    }
    if (const auto value = parse_integer(text); value && *value >= 0 && *value <= highest) {
        return static_cast<std::size_t>(*value);
    }
    throw bad_input(fmt::format(R"("{}" must be a whole number from 0 to {}, not "{}")", name,
                                highest, excerpt(text)));
}

}  // namespace penstock
