#pragma once

#include <string>

#include "context/subscriptions/subscription.hpp"
#include "tests/support/records.hpp"

/// Subscriptions and changes for the tests of their definition, triggering and rendering.
namespace penstock::context::samples {

inline const std::string to_receiver = R"("http":{"url":"http://receiver.test/in"})";
inline const std::string every_room = R"("entities":[{"idPattern":".*","type":"Room"}])";

/// The arguments are the members of `notification`, of `subject` and, behind a comma, of the top.
inline std::string body(const std::string& notification = to_receiver,
                        const std::string& subject = every_room, const std::string& more = "") {
    return R"({"subject":{)" + subject + R"(},"notification":{)" + notification + "}" + more + "}";
}

inline std::string definition_of(const std::string& text) {
    return read_subscription(check_json(text)).definition;
}

inline subscription compiled(const std::string& text, const std::string& service_path = "/#") {
    return compile({"acme", "0123456789abcdef01234567"}, service_path, definition_of(text));
}

/// An update that raised `t` from 20 to 21, and named `h` without changing it.
inline change warming() {
    change made{.kind = alteration::change};
    made.state = {.key = {"R1", "Room", "/a/b"}, .created = one_second, .modified = 2 * one_second};
    made.state.attributes = {{"t", "Number", "21"}, {"h", "Number", "60"}, {"n", "Text", R"("x")"}};
    made.named = {"t", "h"};
    made.changed = {"t"};
    made.replaced = {{"t", "Number", "20"}, {"h", "Number", "60"}};
    made.correlator = "root";
    made.revision = 7;
    return made;
}

}  // namespace penstock::context::samples
