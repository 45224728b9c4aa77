#include "app/csv/number.hpp"

#include <algorithm>
#include <initializer_list>

#include <absl/strings/ascii.h>

#include "record/text.hpp"

namespace penstock::csv {
namespace {

/// Removes and returns the one of `choices` that `text` starts with; empty if there is none.
std::string_view take(std::string_view& text, std::initializer_list<std::string_view> choices) {
    for (const auto each : choices) {
        if (text.starts_with(each)) {
            text.remove_prefix(each.size());
            return each;
        }
    }
    return {};
}

bool take_last(std::string_view& text, std::initializer_list<std::string_view> choices) {
    const auto* found =
        std::ranges::find_if(choices, [&](auto each) { return text.ends_with(each); });
    text.remove_suffix(found == choices.end() ? 0 : found->size());
    return found != choices.end();
}

std::string_view take_digits(std::string_view& text) {
    const std::string_view digits(text.begin(),
                                  std::ranges::find_if_not(text, absl::ascii_isdigit));
    text.remove_prefix(digits.size());
    return digits;
}

/// Adds the groups of three digits that follow the first digits. Returns the mark between them,
/// which is empty without groups, or nothing if they are irregular.
std::optional<std::string_view> take_groups(std::string_view& text, std::string_view other_mark,
                                            std::string& digits) {
    const auto mark = take(text, {other_mark, " ", "'", "\u2019", "\u00a0", "\u2009", "\u202f"});
    if (mark.empty()) {
        return mark;
    }
    if (digits.empty() || digits.size() > 3 || digits.front() == '0') {
        return std::nullopt;
    }
    do {
        const auto group = take_digits(text);
        if (group.size() != 3) {
            return std::nullopt;
        }
        digits += group;
    } while (!take(text, {mark}).empty());
    return mark;
}

/// Whether `text` is `e` and a power of ten that a double can come near.
bool is_exponent(std::string_view text) {
    if (take(text, {"e", "E"}).empty()) {
        return false;
    }
    take(text, {"+", "-"});
    const auto digits = take_digits(text);
    return text.empty() && !digits.empty() && digits.size() <= 3;
}

}  // namespace

std::optional<number> read_number(std::string_view cell, char decimal_mark, codes treatment) {
    const auto sign = take(cell, {"-", "+", "\u2212"});
    if (cell.empty() || (cell.front() != decimal_mark && !absl::ascii_isdigit(cell.front()))) {
        return std::nullopt;
    }
    std::string whole(take_digits(cell));
    const auto group_mark = take_groups(cell, decimal_mark == '.' ? "," : ".", whole);
    const bool has_fraction = !take(cell, {{&decimal_mark, 1}}).empty();
    const auto fraction = take_digits(cell);
    const auto exponent = cell;
    if (!group_mark || (has_fraction ? fraction.empty() : whole.empty()) ||
        (!exponent.empty() && (!group_mark->empty() || !is_exponent(exponent)))) {
        return std::nullopt;
    }

    const auto digits =
        std::string_view(whole).substr(std::min(whole.find_first_not_of('0'), whole.size()));
    number result{.json = sign.empty() || sign == "+" ? "" : "-",
                  .is_grouped = !group_mark->empty(),
                  .has_fraction = has_fraction};
    result.json.append(digits.empty() ? "0" : digits)
        .append(has_fraction ? "." : "")
        .append(fraction)
        .append(exponent);

    const bool is_address = *group_mark == "." && whole.size() > 9 && whole.size() <= 12;
    const bool is_plain_whole = exponent.empty() ? parse_integer(result.json) && !is_address
                                                 : exponent[1] == '+' || exponent[1] == '-';
    const bool is_code = sign == "+" || whole.empty() || (whole.size() > 1 && whole[0] == '0') ||
                         !(has_fraction || is_plain_whole);
    return is_code && treatment == codes::are_text ? std::nullopt
                                                   : std::optional(std::move(result));
}

bool is_numeric(std::string_view cell) {
    return read_number(cell, '.') || read_number(cell, ',');
}

std::string bare_amount(std::string_view cell) {
    const std::initializer_list<std::string_view> currencies{"$", "€", "£", "¥"};
    const std::initializer_list<std::string_view> spaces{" ", "\u00a0"};
    auto rest = cell;
    const bool in_brackets = cell.ends_with(')') && !take(rest, {"("}).empty();
    rest.remove_suffix(in_brackets ? 1 : 0);
    const bool leads_with_minus = !in_brackets && !take(rest, {"-"}).empty();
    const auto unsigned_size = rest.size();
    take(rest, currencies);
    take(rest, spaces);
    take_last(rest, currencies);
    take_last(rest, spaces);
    const bool trails_minus = take_last(rest, {"-"});
    const int signs = (in_brackets ? 1 : 0) + (leads_with_minus ? 1 : 0) + (trails_minus ? 1 : 0);
    if (signs > 1 || rest.empty() || (!in_brackets && rest.size() == unsigned_size)) {
        return "";
    }
    return std::string(signs == 1 ? "-" : "").append(rest);
}

}  // namespace penstock::csv
