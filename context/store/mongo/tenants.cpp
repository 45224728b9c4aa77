#include "context/store/mongo/tenants.hpp"

#include <algorithm>

#include <absl/strings/ascii.h>

namespace penstock::context {

mongo::connection database_of(const mongo::connection& home, const std::string& tenant) {
    return home.in(tenant.empty() ? home.database() : home.database() + "-" + tenant);
}

std::vector<std::string> list_tenants(const mongo::connection& home) {
    const auto prefix = home.database() + "-";
    const auto is_allowed = [](char c) {
        return absl::ascii_islower(c) || absl::ascii_isdigit(c) || c == '_';
    };
    const auto reply = home.in("admin").run(
        {{"listDatabases", 1}, {"nameOnly", true}, {"authorizedDatabases", true}});
    std::vector<std::string> tenants{""};
    for (const auto& each : reply["databases"].fields()) {
        const auto name = each.content["name"].bytes();
        if (name.size() > prefix.size() && name.starts_with(prefix) &&
            std::ranges::all_of(name.substr(prefix.size()), is_allowed)) {
            tenants.emplace_back(name.substr(prefix.size()));
        }
    }
    return tenants;
}

}  // namespace penstock::context
