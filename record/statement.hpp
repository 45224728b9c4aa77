#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "record/decimal.hpp"
#include "record/field_path.hpp"
#include "record/pattern.hpp"

/// The syntax of NGSIv2's `q`. It knows nothing of records, so that a statement can also be matched
/// against an entity (see statement_match.hpp) or be translated for a database.
namespace penstock {

enum class relation : std::uint8_t {
    exists,            ///< `a`
    absent,            ///< `!a`
    one_of,            ///< `a==1`, `a:1`, `a==1,2`
    none_of,           ///< `a!=1`, `a!=1,2`
    within,            ///< `a==1..5`, both ends included
    outside,           ///< `a!=1..5`
    less,              ///< `a<1`
    less_or_equal,     ///< `a<=1`
    greater,           ///< `a>1`
    greater_or_equal,  ///< `a>=1`
    like,              ///< `a~=^x`
};

/// A value on the right of an operator. Its spelling decides its type, and quotes make it text.
struct operand {
    struct string {};
    /// Microseconds since 1970.
    struct date {
        std::int64_t time = 0;
    };
    /// `true`, `false` or `null`.
    struct keyword {};

    /// As written, without quotes.
    std::string text;
    std::variant<string, decimal, date, keyword, pattern> value;
};

/// One of the parts between semicolons, all of which must hold.
struct statement {
    field_path path;
    relation test = relation::exists;
    /// None for exists and absent, two of one type for a range, one or more for a list, else one.
    std::vector<operand> operands;
};

/// Throws bad_input, naming the statement that is wrong and why.
std::vector<statement> parse_statements(std::string_view text);

}  // namespace penstock
