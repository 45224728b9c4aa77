#pragma once

#include "platform/net/broker_link.hpp"

namespace penstock::mqtt {

/// A link_opener for `mqtt://HOST[:PORT]`. It speaks MQTT 5, in which a broker can refuse a message
/// instead of dropping it unseen, and 3.1.1 to a broker that does not.
///
/// A publication is done when its PUBACK or PUBCOMP has come or, at QoS 0, when it is written.
std::unique_ptr<broker_link> open_link(const broker_access& access,
                                       const std::shared_ptr<const destination_policy>& policy);

}  // namespace penstock::mqtt
