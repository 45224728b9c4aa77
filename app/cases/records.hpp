#pragma once

#include <string>
#include <variant>

#include "platform/options/node.hpp"
#include "record/message.hpp"

/// Records as a file of cases writes them. All of these throw config_error.
namespace penstock::cases {

/// What another producer writes to a topic, past the router.
struct foreign_message {
    std::string topic;
    message content;
};

using input = std::variant<record, foreign_message>;

/// An entry with a `topic` is a message, and any other a record.
input read_input(const node& source);

/// The keys are those of the HTTP API. An attachment may also be `{text: ...}` or `{file: ...}`.
record read_record(const node& source);

}  // namespace penstock::cases
