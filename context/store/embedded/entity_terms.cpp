#include "context/store/embedded/entity_terms.hpp"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <limits>

#include <fmt/core.h>

#include "context/store/ordering.hpp"
#include "record/varint.hpp"

namespace penstock::context::embedded {
namespace {

/// A term's first byte, in the order of `compare_values`.
enum class tag : char { null, number, text, object, array, no, yes, end };

/// A number's last byte: how it compares with the shortest spelling of its double.
enum class offset : char { below, none, above };

constexpr std::size_t longest_text = 128;
/// A longer array has the one term of an array, which every filter looks at.
constexpr std::size_t most_elements = 200;

std::string term_for(tag kind) {
    return {static_cast<char>(kind)};
}

double finite(double number) {
    constexpr auto largest = std::numeric_limits<double>::max();
    return number == 0 ? 0 : std::clamp(number, -largest, largest);
}

std::string term_for(double number, offset rest) {
    constexpr auto sign = std::uint64_t{1} << 63;
    auto bits = std::bit_cast<std::uint64_t>(finite(number));
    bits = (bits & sign) == 0 ? bits | sign : ~bits;
    auto term = term_for(tag::number);
    for (int shift = 56; shift >= 0; shift -= 8) {
        term += static_cast<char>(bits >> shift);
    }
    return term + static_cast<char>(rest);
}

std::string number_term(std::string_view digits) {
    const auto nearest = finite(std::strtod(std::string(digits).c_str(), nullptr));
    const auto order = decimal::parse(digits) <=> decimal::parse(fmt::format("{}", nearest));
    if (std::is_eq(order)) {
        return term_for(nearest, offset::none);
    }
    return term_for(nearest, std::is_lt(order) ? offset::below : offset::above);
}

std::string text_term(std::string_view text) {
    return term_for(tag::text).append(text.substr(0, longest_text));
}

std::string term_for(json_view value) {
    switch (value.kind()) {
        case json_kind::number:
            return number_term(value.text());
        case json_kind::string:
            return text_term(value.to_text());
        case json_kind::object:
            return term_for(tag::object);
        case json_kind::array:
            return term_for(tag::array);
        case json_kind::boolean:
            return term_for(value.text() == "true" ? tag::yes : tag::no);
        case json_kind::null:
            break;
    }
    return term_for(tag::null);
}

std::optional<std::string> value_in(const auto* item, std::span<const std::string> members) {
    if (item == nullptr) {
        return std::nullopt;
    }
    if (members.empty()) {
        return comparable_value(item->type, item->value);
    }
    const auto found = json_view(item->value).find(members);
    return found ? std::optional<std::string>(found->text()) : std::nullopt;
}

std::optional<std::string> value_at(const entity& subject, const value_path& path) {
    using root = value_path::root;
    if (path.start == root::created || path.start == root::modified) {
        return seconds_json(path.start == root::created ? subject.created : subject.modified);
    }
    const std::span names(path.names);
    const auto* found = find_named(subject.attributes, names[0]);
    if (found == nullptr || path.start == root::attribute) {
        return value_in(found, names.subspan(1));
    }
    return value_in(find_named(found->metadata, names[1]), names.subspan(2));
}

std::vector<std::string> element_terms(json_view array) {
    std::vector<std::string> terms;
    for (json_cursor at(array); const auto element = at.next();) {
        if (terms.size() == most_elements) {
            return {term_for(tag::array)};
        }
        terms.push_back(term_for(element->value));
    }
    if (terms.empty()) {
        // It exists, and is in no range.
        return {term_for(tag::object)};
    }
    std::ranges::sort(terms);
    terms.erase(std::ranges::unique(terms).begin(), terms.end());
    return terms;
}

term_range only(tag kind) {
    return {term_for(kind), term_for(kind)};
}

term_range terms_within(const number_range& range) {
    return {term_for(range.low, offset::below), term_for(range.high, offset::above)};
}

term_range terms_within(const text_range& range) {
    // No UTF-8 has that byte.
    return {text_term(range.low), text_term(range.high.value_or("\xFF"))};
}

term_range terms_within(keyword word) {
    if (word == keyword::null) {
        return only(tag::null);
    }
    return only(word == keyword::yes ? tag::yes : tag::no);
}

}  // namespace

std::string encode(const index_spec& spec) {
    std::string out;
    write_varints(
        out, {static_cast<std::int64_t>(spec.use), static_cast<std::int64_t>(spec.path.start)});
    for (const auto& name : spec.path.names) {
        write_sized(out, name);
    }
    return out;
}

index_spec decode_index_spec(std::string_view stored) {
    varint_reader in(stored);
    index_spec spec{.use = static_cast<index_spec::purpose>(in.number())};
    spec.path.start = static_cast<value_path::root>(in.number());
    while (!in.at_end()) {
        spec.path.names.emplace_back(in.sized());
    }
    return spec;
}

std::vector<std::string> terms_of(const entity& subject, const index_spec& spec) {
    const auto found = value_at(subject, spec.path);
    if (spec.use == index_spec::purpose::sort) {
        return {found ? term_for(json_view(*found)) : term_for(tag::null)};
    }
    if (!found) {
        return {};
    }
    const json_view value(*found);
    return value.is(json_kind::array) ? element_terms(value) : std::vector{term_for(value)};
}

bool is_precise(std::string_view term) {
    switch (static_cast<tag>(term.front())) {
        case tag::number:
            return static_cast<offset>(term.back()) == offset::none;
        case tag::text:
            return term.size() <= longest_text;
        case tag::object:
        case tag::array:
            return false;
        default:
            return true;
    }
}

std::vector<term_range> term_ranges(const value_bounds& bounds) {
    if (bounds.ranges.empty()) {
        return {{term_for(tag::null), term_for(tag::end)}};
    }
    std::vector ranges{only(tag::array)};
    for (const auto& each : bounds.ranges) {
        ranges.push_back(std::visit([](const auto& range) { return terms_within(range); }, each));
    }
    return ranges;
}

}  // namespace penstock::context::embedded
