#pragma once

#include <optional>
#include <string>
#include <vector>

#include "context/delivery/courier.hpp"
#include "context/flow_control.hpp"
#include "context/ngsi/entity_writer.hpp"
#include "context/providers/forwarding_options.hpp"
#include "platform/net/destination_policy.hpp"
#include "platform/options/option_set.hpp"

namespace penstock {

template <>
struct choices_of<context::format> {
    static std::vector<std::string> names() { return {"normalized", "keyValues"}; }
};

}  // namespace penstock

namespace penstock::context {

/// The section `broker` of a configuration.
struct broker_options {
    std::optional<flow_settings> flow_control;
    std::optional<plain_name> publish;
    format publish_format = format::key_values;
    bool cache = true;
    duration cache_refresh = std::chrono::seconds(60);
    duration heartbeat_timeout = std::chrono::seconds(15);
    bool index_new_tenants = true;
    delivery_options delivery;
    forwarding_options forwarding;
    std::vector<std::string> allow;
    std::vector<std::string> deny;
    std::vector<std::string> cors_origins;
    duration cors_max_age = std::chrono::hours(24);
    bool allow_link_local = false;

    /// What `allow`, `deny` and `allow_link_local` add up to.
    destination_policy destinations{{}, destination_policy::default_deny()};
};

/// Throws config_error.
broker_options read_broker_options(const node& source);

/// For the reference: the keys of `broker`, and those of its sections.
std::vector<option_info> broker_reference();
std::vector<option_info> delivery_reference();
std::vector<option_info> forwarding_reference();

}  // namespace penstock::context
