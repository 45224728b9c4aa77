#include "context/model/arithmetic.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

#include <fmt/core.h>

namespace penstock::context {
namespace {

__extension__ using wide = __int128;

constexpr std::size_t most_whole_digits = 34;
constexpr std::size_t most_other_digits = 17;

/// The number `units` / 10^`scale`.
struct fixed_point {
    wide units = 0;
    std::size_t scale = 0;
};

bool has_exponent(json_view number) {
    return number.text().find_first_of("eE") != std::string_view::npos;
}

/// Without the zeros that end a fraction, nor a point that is then left at the end.
std::string_view shortened(std::string_view number) {
    const auto point = number.find('.');
    const auto last = number.find_last_not_of("0.");
    if (point == std::string_view::npos) {
        return number;
    }
    return number.substr(0, last != std::string_view::npos && last > point ? last + 1 : point);
}

bool is_whole(json_view number) {
    return !has_exponent(number) && shortened(number.text()).find('.') == std::string_view::npos;
}

std::optional<fixed_point> read(json_view number) {
    if (has_exponent(number)) {
        return std::nullopt;
    }
    const auto text = shortened(number.text());
    const int sign = text.starts_with('-') ? -1 : 1;
    const auto point = text.find('.');
    fixed_point result{.scale = point == std::string_view::npos ? 0 : text.size() - point - 1};
    for (const char c : text) {
        if (c >= '0' && (__builtin_mul_overflow(result.units, 10, &result.units) ||
                         __builtin_add_overflow(result.units, sign * (c - '0'), &result.units))) {
            return std::nullopt;
        }
    }
    return result;
}

std::optional<std::string> write(fixed_point number) {
    for (; number.scale > 0 && number.units % 10 == 0; --number.scale) {
        number.units /= 10;
    }
    auto digits = fmt::format("{}", number.units).substr(number.units < 0 ? 1 : 0);
    if (digits.size() > (number.scale == 0 ? most_whole_digits : most_other_digits) ||
        number.scale > most_whole_digits) {
        return std::nullopt;
    }
    if (number.scale > 0) {
        digits.insert(0, std::max(digits.size(), number.scale + 1) - digits.size(), '0');
        digits.insert(digits.size() - number.scale, ".");
    }
    return (number.units < 0 ? "-" : "") + digits;
}

std::optional<std::string> add(fixed_point a, fixed_point b) {
    if (a.scale > b.scale) {
        std::swap(a, b);
    }
    for (; a.scale < b.scale; ++a.scale) {
        if (__builtin_mul_overflow(a.units, 10, &a.units)) {
            return std::nullopt;
        }
    }
    return __builtin_add_overflow(a.units, b.units, &a.units) ? std::nullopt : write(a);
}

std::optional<std::string> multiply(fixed_point a, fixed_point b) {
    a.scale += b.scale;
    return __builtin_mul_overflow(a.units, b.units, &a.units) ? std::nullopt : write(a);
}

template <typename Exact, typename Rounded>
std::optional<std::string> calculate(json_view a, json_view b, Exact exact, Rounded rounded) {
    const auto left = read(a);
    const auto right = read(b);
    auto result = left && right ? exact(*left, *right) : std::nullopt;
    if (result || (is_whole(a) && is_whole(b))) {
        return result;
    }
    // A number that is too large for a double reads as the largest one.
    const auto fits = [](double number) {
        return std::abs(number) < std::numeric_limits<double>::max();
    };
    const double one = a.to_double().value_or(0);
    const double other = b.to_double().value_or(0);
    const double nearest = rounded(one, other);
    return fits(one) && fits(other) && fits(nearest)
               ? std::optional(fmt::format("{}", nearest + 0.0))
               : std::nullopt;
}

}  // namespace

std::optional<std::string> sum_of(json_view a, json_view b) {
    return calculate(a, b, add, std::plus());
}

std::optional<std::string> product_of(json_view a, json_view b) {
    return calculate(a, b, multiply, std::multiplies());
}

}  // namespace penstock::context
