#include "platform/store/mongo/to_json.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <bson/bson.h>
#include <fmt/core.h>

#include "record/decimal.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "record/timestamp.hpp"

namespace penstock::mongo {
namespace {

std::string decimal_json(std::string_view bits) {
    bson_decimal128_t number{};
    bits.copy(reinterpret_cast<char*>(&number), sizeof number);
    std::array<char, BSON_DECIMAL128_STRING> printed{};
    bson_decimal128_to_string(&number, printed.data());
    return decimal::parse(printed.data()) ? printed.data() : "null";
}

std::string as_utf8(std::string_view text) {
    return is_utf8(text) ? std::string(text) : excerpt(text, std::string::npos);
}

}  // namespace

std::string to_json(value stored, renaming rename) {
    switch (stored.type()) {
        case value::kind::boolean:
            return stored.flag() ? "true" : "false";
        case value::kind::int32:
        case value::kind::int64:
            return std::to_string(stored.integer());
        case value::kind::real:
            return std::isfinite(stored.real()) ? fmt::format("{}", stored.real()) : "null";
        case value::kind::decimal:
            return decimal_json(stored.bytes());
        case value::kind::string:
            return json_string(as_utf8(stored.bytes()));
        case value::kind::date: {
            constexpr auto farthest = INT64_MAX / 1000;
            const auto at = std::clamp(milliseconds_of(stored.date()), -farthest, farthest);
            return json_string(format_timestamp(at * 1000));
        }
        case value::kind::array: {
            json_array_writer out;
            for (const auto& each : stored.fields()) {
                out.add(json_view(to_json(each.content, rename)));
            }
            return out.finish();
        }
        case value::kind::document: {
            json_object_writer out;
            for (const auto& [name, content] : stored.fields()) {
                out.add(rename(as_utf8(name)), json_view(to_json(content, rename)));
            }
            return out.finish();
        }
        default:
            return "null";
    }
}

}  // namespace penstock::mongo
