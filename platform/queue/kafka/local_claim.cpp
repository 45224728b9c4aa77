#include "platform/queue/kafka/local_claim.hpp"

#include <algorithm>
#include <tuple>

#include <xxhash.h>

#include "platform/process_name.hpp"
#include "record/text.hpp"

namespace penstock::kafka {
namespace {

constexpr std::string_view state_mark = "-ledger-";
constexpr std::string_view start_mark = "-since-";

struct claim {
    std::int64_t start = 0;
    std::string state;
    std::string process;
};

/// Short, and made of characters that every kind of id allows.
std::string digest(std::string_view text) {
    return fmt::format("{:016x}", XXH3_64bits(text.data(), text.size()));
}

/// The claims in a group, earliest first.
std::vector<claim> read_claims(const client& via, const std::string& group, deadline until) {
    std::vector<claim> claims;
    for (const auto& member : describe_members(via, group, until)) {
        const auto& id = member.client_id;
        const auto state_at = id.rfind(state_mark);
        const auto start_at = id.find(start_mark, state_at);
        if (start_at == std::string::npos) {
            continue;
        }
        if (const auto start = parse_integer(id.substr(start_at + start_mark.size()))) {
            auto state = id.substr(0, start_at).erase(0, state_at + state_mark.size());
            claims.push_back({*start, std::move(state), name_of(member, "")});
        }
    }
    std::ranges::sort(claims, {},
                      [](const claim& each) { return std::tie(each.start, each.state); });
    return claims;
}

/// Now, but after every other claim whatever the clocks say. A member that comes back while the
/// group still lists it keeps its rank.
std::int64_t start_among(const std::vector<claim>& claims, const std::string& state) {
    if (const auto mine = std::ranges::find(claims, state, &claim::state); mine != claims.end()) {
        return mine->start;
    }
    return std::max(milliseconds_of(wall_now()), claims.empty() ? 0 : claims.back().start + 1);
}

}  // namespace

property_list claim_properties(const client& via, const subscription& wanted,
                               std::int32_t partitions, deadline until) {
    const auto state = digest(wanted.local_state);
    const auto start = start_among(read_claims(via, wanted.group, until), state);
    return {
        {"client.id",
         fmt::format("{}{}{}{}{}", client_id_of(via.home().property("client.id", "penstock")),
                     state_mark, state, start_mark, start)},
        // A static member gets its old assignment back, which would lack partitions added since.
        {"group.instance.id",
         fmt::format("penstock-{}-{}-{}", state, digest(wanted.topic), partitions)},
    };
}

std::string name_of(const member_description& member, const std::string& own_state) {
    const auto& id = member.client_id;
    // The broker keeps the client id of the predecessor whose place a static member has taken.
    if (!own_state.empty() &&
        id.find(std::string(state_mark) + digest(own_state)) != std::string::npos) {
        return process_name();
    }
    if (const auto at = id.find(process_mark); at != std::string::npos) {
        return id.substr(0, id.rfind(state_mark)).erase(0, at + process_mark.size());
    }
    return fmt::format("{}@{}", id, member.host.substr(member.host.starts_with('/') ? 1 : 0));
}

void check_claim(const client& via, const subscription& wanted, deadline until) {
    const auto claims = read_claims(via, wanted.group, until);
    if (!claims.empty() && claims.front().state != digest(wanted.local_state)) {
        throw std::runtime_error(fmt::format(
            "process {} already reads topic \"{}\" in group \"{}\", with another ledger. "
            "The consumers of one pipeline must share a ledger, and the embedded one serves one "
            "process; stop the other process, or give both a shared store",
            claims.front().process, wanted.topic, wanted.group));
    }
}

}  // namespace penstock::kafka
