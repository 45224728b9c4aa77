#include "context/store/type_census.hpp"

namespace penstock::context {

void type_census::add_type(std::string_view type, std::int64_t count) {
    if (total_++ >= offset_ && page_.size() < limit_) {
        page_.emplace(type, tally{.count = count});
    }
}

std::vector<std::string> type_census::types() const {
    std::vector<std::string> names;
    names.reserve(page_.size());
    for (const auto& each : page_) {
        names.push_back(each.first);
    }
    return names;
}

void type_census::add_attribute(std::string_view entity_type, const std::string& name,
                                const std::string& type) {
    if (const auto found = page_.find(entity_type); found != page_.end() && name != "dateExpires") {
        found->second.attributes[name].insert(type);
    }
}

page<type_summary> type_census::finish() const {
    page<type_summary> result{.total = static_cast<std::int64_t>(total_)};
    for (const auto& [type, counted] : page_) {
        auto& summary = result.items.emplace_back(type_summary{type, counted.count});
        for (const auto& [name, types] : counted.attributes) {
            summary.attributes.push_back({name, {types.begin(), types.end()}});
        }
    }
    return result;
}

}  // namespace penstock::context
