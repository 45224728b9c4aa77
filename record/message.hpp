#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "record/bytes.hpp"
#include "record/record.hpp"

namespace penstock {

struct header {
    std::string name;
    std::string value;

    friend bool operator==(const header&, const header&) = default;
};

/// What a topic holds. For a record, the key is the id (a child's is its root's), the value is the
/// attributes (null for a delete) and the rest travels in headers, so plain keyed JSON from any
/// producer is a record.
struct message {
    /// Empty stands for Kafka's null key.
    std::string key;
    std::optional<bytes> value;
    std::vector<header> headers;

    /// The last header of that name.
    std::optional<std::string_view> find_header(std::string_view name) const;

    /// An upper bound on the bytes that it takes in a Kafka batch of its own.
    std::size_t size() const;

    friend bool operator==(const message&, const message&) = default;
};

message to_message(const record& item);

/// Throws bad_input if the message is no record. `at` becomes the origin of its version, unless
/// the message brings one along from an earlier topic.
record from_message(const message& source, const place& at);

}  // namespace penstock
