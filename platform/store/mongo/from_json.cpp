#include "platform/store/mongo/from_json.hpp"

#include <array>
#include <bit>
#include <optional>
#include <utility>

#include <absl/container/flat_hash_map.h>
#include <bson/bson.h>
#include <fmt/core.h>

#include "record/decimal.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::mongo {
namespace {

constexpr std::size_t max_depth = 100;
/// Well above the longest that a Decimal128 prints, which is 42.
constexpr std::size_t longest_decimal = 100;

bool same_number(std::string_view a, std::string_view b) {
    return a == b || decimal::parse(a) == decimal::parse(b);
}

/// Programs print a double either as short as can be, or with 17 digits.
std::optional<double> exact_double(json_view number) {
    const auto text = number.text();
    const auto nearest = number.to_double().value_or(0);
    const bool is_exact = text.find_first_of(".eE") != std::string_view::npos &&
                          (same_number(text, fmt::format("{}", nearest)) ||
                           same_number(text, fmt::format("{:.17g}", nearest)));
    return is_exact ? std::optional(nearest) : std::nullopt;
}

std::array<char, 16> exact_decimal(std::string_view text) {
    bson_decimal128_t number{};
    std::array<char, BSON_DECIMAL128_STRING> printed{};
    if (text.size() <= longest_decimal &&
        bson_decimal128_from_string(std::string(text).c_str(), &number)) {
        bson_decimal128_to_string(&number, printed.data());
    }
    // libbson rounds some numbers without saying so.
    if (!same_number(text, printed.data())) {
        throw bad_input(
            fmt::format("MongoDB cannot hold the number {} exactly: its numbers have up to 34 "
                        "digits and an exponent up to 6144. Send it as a string",
                        excerpt(text)));
    }
    return std::bit_cast<std::array<char, 16>>(number);
}

void add_number(document& to, std::string_view name, json_view number) {
    if (const auto whole = number.to_integer()) {
        to.add(name, std::in_range<std::int32_t>(*whole) ? value(static_cast<std::int32_t>(*whole))
                                                         : value(*whole));
    } else if (const auto real = exact_double(number)) {
        to.add(name, *real);
    } else {
        const auto bits = exact_decimal(number.text());
        to.add(name, value::encoded(value::kind::decimal, {bits.data(), bits.size()}));
    }
}

/// An array's elements are named by their index. Of members with one name, the last counts.
std::vector<std::pair<std::string, json_view>> children_of(json_view container, renaming rename) {
    std::vector<std::pair<std::string, json_view>> children;
    absl::flat_hash_map<std::string, std::size_t> places;
    for (json_cursor at(container); const auto child = at.next();) {
        if (container.is(json_kind::array)) {
            children.emplace_back(std::to_string(children.size()), child->value);
            continue;
        }
        auto name = rename(child->name.to_text());
        if (name.find('\0') != std::string::npos) {
            throw bad_input(fmt::format("MongoDB cannot hold the name {}, which has a NUL",
                                        excerpt(child->name.text())));
        }
        if (const auto [known, is_new] = places.emplace(name, children.size()); is_new) {
            children.emplace_back(std::move(name), child->value);
        } else {
            children[known->second].second = child->value;
        }
    }
    return children;
}

document convert(json_view container, renaming rename);

void add_child(document& to, std::string_view name, json_view child, renaming rename) {
    switch (child.kind()) {
        case json_kind::null:
            to.add(name, nullptr);
            break;
        case json_kind::boolean:
            to.add(name, child.text() == "true");
            break;
        case json_kind::number:
            add_number(to, name, child);
            break;
        case json_kind::string:
            to.add(name, child.to_text());
            break;
        case json_kind::array:
            to.add(name, value::encoded(value::kind::array, convert(child, rename).bytes()));
            break;
        case json_kind::object:
            to.add(name, convert(child, rename));
            break;
    }
}

document convert(json_view container, renaming rename) {
    document made;
    for (const auto& [name, child] : children_of(container, rename)) {
        add_child(made, name, child, rename);
    }
    return made;
}

void check_depth(json_view source) {
    if (source.depth() > max_depth) {
        throw bad_input(
            fmt::format("the attributes nest deeper than the {} levels of MongoDB", max_depth));
    }
}

}  // namespace

document from_json(json_view object) {
    check_depth(object);
    return convert(object, [](std::string_view name) { return std::string(name); });
}

void add_json(document& to, std::string_view name, json_view source, renaming rename) {
    check_depth(source);
    add_child(to, name, source, rename);
}

}  // namespace penstock::mongo
