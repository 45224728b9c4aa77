#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace penstock {

/// A number kept as its digits, so that comparing is exact. As doubles, 9007199254740993 and
/// 9007199254740992 are equal, and ids and nanosecond times are that large.
class decimal {
public:
    /// Reads JSON's numbers, and also `+5`, `.5` and `08`. Empty if `text` is anything else.
    static std::optional<decimal> parse(std::string_view text);

    friend std::strong_ordering operator<=>(const decimal& a, const decimal& b);
    friend bool operator==(const decimal&, const decimal&) = default;

private:
    /// The value is sign * 0.digits * 10^exponent, with no zero at either end of the digits.
    int sign_ = 0;
    std::int64_t exponent_ = 0;
    std::string digits_;
};

}  // namespace penstock
