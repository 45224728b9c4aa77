#include "record/decimal.hpp"

#include <algorithm>
#include <tuple>

#include "record/text.hpp"

namespace penstock {
namespace {

/// Larger exponents count as this one, which leaves room to add a number's length.
constexpr std::int64_t largest_exponent = std::int64_t{1} << 62;

bool take(std::string_view& text, std::string_view one_of) {
    const bool found = !text.empty() && one_of.find(text.front()) != std::string_view::npos;
    text.remove_prefix(found ? 1 : 0);
    return found;
}

int take_sign(std::string_view& text) {
    const int sign = text.starts_with('-') ? -1 : 1;
    take(text, "+-");
    return sign;
}

std::string_view take_digits(std::string_view& text) {
    const auto digits = text.substr(0, text.find_first_not_of("0123456789"));
    text.remove_prefix(digits.size());
    return digits;
}

/// What is left of a number after its digits: nothing, or `e` and a power of ten.
std::optional<std::int64_t> read_exponent(std::string_view text) {
    if (!take(text, "eE")) {
        return text.empty() ? std::optional<std::int64_t>(0) : std::nullopt;
    }
    const int sign = take_sign(text);
    const auto digits = take_digits(text);
    if (digits.empty() || !text.empty()) {
        return std::nullopt;
    }
    return sign * std::min(parse_integer(digits).value_or(largest_exponent), largest_exponent);
}

}  // namespace

std::optional<decimal> decimal::parse(std::string_view text) {
    decimal number;
    number.sign_ = take_sign(text);
    const auto whole = take_digits(text);
    const auto fraction = take(text, ".") ? take_digits(text) : std::string_view();
    const auto exponent = read_exponent(text);
    if (!exponent || (whole.empty() && fraction.empty())) {
        return std::nullopt;
    }
    auto& digits = number.digits_.append(whole).append(fraction);
    const auto zeros = digits.find_first_not_of('0');
    if (zeros == std::string::npos) {
        return decimal();
    }
    digits.erase(digits.find_last_not_of('0') + 1).erase(0, zeros);
    number.exponent_ = *exponent + std::ssize(whole) - static_cast<std::int64_t>(zeros);
    return number;
}

std::strong_ordering operator<=>(const decimal& a, const decimal& b) {
    if (a.sign_ != b.sign_) {
        return a.sign_ <=> b.sign_;
    }
    const auto size = [](const decimal& of) { return std::tie(of.exponent_, of.digits_); };
    return a.sign_ < 0 ? size(b) <=> size(a) : size(a) <=> size(b);
}

}  // namespace penstock
