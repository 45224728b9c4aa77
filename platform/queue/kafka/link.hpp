#pragma once

#include "platform/net/broker_link.hpp"

namespace penstock::kafka {

/// A link_opener for `kafka://HOST[:PORT][,HOST[:PORT]]...`. With a user it logs in by SASL, over
/// TLS unless the access says SASL_PLAINTEXT.
///
/// A publication is done when all replicas in sync have it. The policy also covers the brokers that
/// the cluster names, and publications fail if it denies one that the link turns to.
std::unique_ptr<broker_link> open_link(const broker_access& access,
                                       const std::shared_ptr<const destination_policy>& policy);

}  // namespace penstock::kafka
