#include "resequencer/registration.hpp"

#include <fmt/core.h>

namespace penstock {

std::string rank_of(const version& value) {
    return fmt::format("{:016x}{:016x}{:016x}", value.epoch,
                       static_cast<std::uint64_t>(value.seq.value_or(-1)) + 1,
                       value.origin ? value.origin->offset : 0);
}

registration registration_of(const record& item, bool keeps_place, wall_time now,
                             duration timeout) {
    auto registered = item.version;
    if (!keeps_place) {
        registered.origin.reset();
    }
    registration made{
        .id = item.root(), .rank = rank_of(registered), .since = now, .expires = now + timeout};
    write_version(made.content, registered);
    write_varints(made.content, {item.op == operation::patch ? 0 : 1});
    return made;
}

version version_of(const registration& registered) {
    varint_reader in(registered.content);
    return read_version(in);
}

bool covers(const registration& registered, const record& item) {
    varint_reader in(registered.content);
    const auto newest = read_version(in);
    const bool is_whole = in.number() != 0;
    return is_whole && is_surely_newer(newest, item.version);
}

}  // namespace penstock
