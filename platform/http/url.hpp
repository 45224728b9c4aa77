#pragma once

#include <string>
#include <string_view>

#include "platform/options/option_types.hpp"

namespace penstock::http {

/// An http or https address, checked when the configuration is read.
struct url {
    std::string text;

    /// Throws bad_input.
    static url parse(std::string_view text);
    /// Without user, password and query, which may be secrets: the form for logs and reasons.
    std::string redacted() const;
};

/// Percent-encodes everything but the unreserved characters.
std::string escape(std::string_view text);

/// Resolves percent escapes. Throws bad_input for a `%` without two hexadecimal digits.
std::string unescape(std::string_view text);

}  // namespace penstock::http

namespace penstock {
PENSTOCK_OPTION_TYPE(http::url, "URL");
}  // namespace penstock
