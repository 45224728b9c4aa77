#include "context/store/mongo/values.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "platform/store/mongo/from_json.hpp"
#include "platform/store/mongo/to_json.hpp"

namespace penstock::context {
namespace {

struct code {
    char character;
    std::string_view written;
};

constexpr std::array<code, 5> codes{
    {{'.', "="}, {'=', "(3d)"}, {'(', "(28)"}, {'\0', "(00)"}, {'$', "(24)"}}};
constexpr std::string_view no_name = "()";

}  // namespace

std::string escape_name(std::string_view name) {
    std::string key;
    for (const char c : name) {
        const auto* found = std::ranges::find(codes, c, &code::character);
        if (found == codes.end() || (c == '$' && !key.empty())) {
            key += c;
        } else {
            key += found->written;
        }
    }
    return name.empty() ? std::string(no_name) : key;
}

std::string unescape_name(std::string_view key) {
    std::string name;
    for (auto rest = key == no_name ? "" : key; !rest.empty();) {
        const auto* found = std::ranges::find_if(
            codes, [&](const code& each) { return rest.starts_with(each.written); });
        name += found == codes.end() ? rest.front() : found->character;
        rest.remove_prefix(found == codes.end() ? 1 : found->written.size());
    }
    return name;
}

void add_value(mongo::document& to, std::string_view key, json_view value) {
    mongo::add_json(to, key, value, escape_name);
}

std::string read_value(mongo::value stored) {
    return mongo::to_json(stored, unescape_name);
}

double to_seconds(instant at) {
    return static_cast<double>(at) / one_second;
}

instant from_seconds(mongo::value stored) {
    // Orion writes "never" as a number near the largest that there is.
    constexpr double farthest = 9e12;
    const auto seconds = stored.real();
    return std::isnan(seconds)
               ? 0
               : std::llround(std::clamp(seconds, -farthest, farthest) * one_second);
}

}  // namespace penstock::context
