#pragma once

#include <string>
#include <string_view>

#include "context/delivery/notification.hpp"
#include "context/subscriptions/form/macros.hpp"

/// The addresses of MQTT and Kafka. All throw bad_input.
namespace penstock::context {

/// `mqtt://HOST:PORT`, or for Kafka a list of hosts. Gives it without a slash at the end.
std::string read_broker_url(protocol via, std::string_view url, std::string_view what);

void check_topic(protocol via, std::string_view topic, std::string_view what);

/// In MQTT a value stays within one level, unless it is the service path or the whole topic, and
/// what may not stand there is percent-encoded. Kafka has no escapes, so there it becomes `_`.
std::string expand_topic(protocol via, const text_template& form, macro_values& values);

}  // namespace penstock::context
