#include "record/version.hpp"

#include <algorithm>
#include <tuple>

namespace penstock {
namespace {

/// Leaves a trillion offsets to each move, and keeps `number` exact in JavaScript for 8,191 moves.
constexpr int offset_bits = 40;

std::int64_t offset_of(const version& value) {
    return value.origin ? value.origin->offset : 0;
}

/// 0 in the same partition, 1 if `to` is a later home of the id than `from`, -1 if an earlier one.
int direction(const place& from, const place& to) {
    if (from.log != to.log) {
        return 1;
    }
    if (from.partition == to.partition) {
        return 0;
    }
    return std::tie(to.layout, to.timestamp) >= std::tie(from.layout, from.timestamp) ? 1 : -1;
}

}  // namespace

std::int64_t version::number() const {
    return seq.value_or((std::int64_t{std::max(moves, 0)} << offset_bits) + offset_of(*this));
}

std::strong_ordering operator<=>(const version& a, const version& b) {
    return std::tuple(a.epoch, a.seq, a.moves, offset_of(a)) <=>
           std::tuple(b.epoch, b.seq, b.moves, offset_of(b));
}

version follow(const version& known, version arrived) {
    if (known.origin && arrived.origin) {
        arrived.moves = known.moves + direction(*known.origin, *arrived.origin);
    }
    if (!arrived.seq && arrived.epoch <= known.epoch) {
        const bool is_earlier =
            std::pair(arrived.moves, offset_of(arrived)) < std::pair(known.moves, offset_of(known));
        arrived.epoch =
            arrived.epoch == 0 && (known.seq || !is_earlier) ? known.epoch : arrived.epoch;
        arrived.seq = known.seq;
    }
    return arrived;
}

bool is_surely_newer(const version& later, const version& earlier) {
    if (later.epoch != earlier.epoch || later.seq != earlier.seq) {
        return later.seq && earlier.seq &&
               std::tie(later.epoch, later.seq) > std::tie(earlier.epoch, earlier.seq);
    }
    return later.origin && earlier.origin && direction(*earlier.origin, *later.origin) == 0 &&
           later.origin->offset > earlier.origin->offset;
}

void write_version(std::string& out, const version& value) {
    write_varints(out, {value.epoch, value.seq.value_or(-1), value.moves, value.origin ? 1 : 0});
    if (const auto& at = value.origin) {
        write_varints(out, {at->log, at->partition, at->layout, at->offset, at->timestamp});
    }
}

version read_version(varint_reader& in) {
    version value{.epoch = in.number()};
    if (const auto seq = in.number(); seq >= 0) {
        value.seq = seq;
    }
    value.moves = static_cast<std::int32_t>(in.number());
    if (in.number() != 0) {
        value.origin = place{.log = in.number(),
                             .partition = static_cast<std::int32_t>(in.number()),
                             .layout = static_cast<std::int32_t>(in.number()),
                             .offset = in.number(),
                             .timestamp = in.number()};
    }
    return value;
}

}  // namespace penstock
