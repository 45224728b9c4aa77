#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "record/varint.hpp"

namespace penstock {

/// Where a message lies in a topic.
struct place {
    /// Names one life of one topic. It changes when the topic is created anew, or moves to
    /// another queue.
    std::int64_t log = 0;
    std::int32_t partition = 0;
    /// The topic's number of partitions when the message was read, if its key belongs in this
    /// partition at that number. Otherwise 0: it was written before partitions were added.
    std::int32_t layout = 0;
    std::int64_t offset = 0;
    /// Milliseconds by the sender's clock. See `follow` for the one use of it.
    std::int64_t timestamp = 0;

    friend bool operator==(const place&, const place&) = default;
};

/// Orders the states of one id: by epoch, then by seq, then by the place in its first topic.
struct version {
    std::int64_t epoch = 0;
    /// From the sender or from a field. Without one, the place alone decides.
    std::optional<std::int64_t> seq;
    /// How often the id has changed to another partition or topic. Offsets only compare between
    /// equal counts.
    std::int32_t moves = 0;
    /// Empty until the record has been read from a topic.
    std::optional<place> origin;

    /// The seq that targets are shown: `seq`, or else a number that grows with the place.
    std::int64_t number() const;

    friend std::strong_ordering operator<=>(const version& a, const version& b);
    friend bool operator==(const version& a, const version& b) { return (a <=> b) == 0; }
};

/// Makes `arrived` comparable with `known`, the highest version of the same id so far.
///
/// A version without a seq takes that of `known`, and its epoch if it has none, so it follows
/// whatever precedes it in the log: a Kafka tombstone has no field to take one from. And if the id
/// has moved, `moves` says in which direction. A topic's new life is later than its old one, and a
/// partition that the id belongs in now is later than one it belonged in before. Only where neither
/// tells, as between producers that partition differently, do the timestamps decide.
version follow(const version& known, version arrived);

/// Whether `later` beats `earlier` whatever else is known of their id. If this is false it still
/// may.
bool is_surely_newer(const version& later, const version& earlier);

/// The stored form, for ledgers and fences.
void write_version(std::string& out, const version& value);
version read_version(varint_reader& in);

}  // namespace penstock
