#include "agents/files/sightings.hpp"

#include <fmt/core.h>

#include "agents/files/names.hpp"

namespace penstock::files {

void sightings::add_blind_spot(std::string_view place, std::string_view reason) {
    blind_spots_.emplace(fingerprint(place), *reasons_.emplace(reason).first);
}

std::string sightings::why_hidden(std::string_view path) const {
    if (blind_spots_.empty()) {
        return "";
    }
    for (std::size_t length = 1; length <= path.size(); ++length) {
        const auto place = path.substr(0, length);
        if (length < path.size() && path[length] != '/' && !place.ends_with('/')) {
            continue;
        }
        if (const auto found = blind_spots_.find(fingerprint(place)); found != blind_spots_.end()) {
            return fmt::format("\"{}\": {}", for_message(place), found->second);
        }
    }
    return "";
}

bool sightings::claim_arrival(const digest& content) {
    const auto found = arrivals_.find(content.low);
    return found != arrivals_.end() && found->second-- > 0;
}

}  // namespace penstock::files
