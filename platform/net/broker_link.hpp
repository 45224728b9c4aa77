#pragma once

#include <poll.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "platform/outcome.hpp"
#include "record/message.hpp"

namespace penstock {

class destination_policy;

/// Someone else's message broker, and how to log in to it. Equal ones share a connection.
struct broker_access {
    std::string url;
    std::string user;
    std::string password;
    /// These two are Kafka's.
    std::string sasl_mechanism;
    std::string security_protocol;

    friend auto operator<=>(const broker_access&, const broker_access&) = default;
};

/// One message for such a broker. Each protocol leaves the other's members alone.
struct publication {
    std::string topic;
    std::string body;

    int qos = 0;
    bool retain = false;

    std::optional<std::string> key;
    std::vector<header> headers;
};

/// A connection to one broker, or one cluster, in some protocol. One thread uses it. Any exception
/// ends it, and all that waits for it: as failed for a bad_input, and otherwise as unavailable.
class broker_link {
public:
    /// How the publication with that ticket has ended.
    struct receipt {
        std::uint64_t ticket = 0;
        outcome result;
    };

    virtual ~broker_link() = default;

    virtual bool has_room() const = 0;
    /// Whether it will never have room again, and is to be replaced when its receipts are in.
    virtual bool is_spent() const { return false; }
    /// Starts it, or says why not. A receipt follows only if the outcome is done.
    virtual outcome publish(std::uint64_t ticket, const publication& item) = 0;

    /// What to wait for before the next `advance`, which is also due once a second.
    virtual pollfd interest() const = 0;
    /// Does the work that is ready, and adds to `receipts`. It blocks only to resolve a name.
    virtual void advance(std::vector<receipt>& receipts) = 0;

    /// The reason to give for a publication whose time is up.
    virtual std::string explain_silence() const = 0;
};

/// Starts to connect. It may block to resolve a name, and throws as a link does.
using link_opener = std::unique_ptr<broker_link> (*)(
    const broker_access& access, const std::shared_ptr<const destination_policy>& policy);

/// The addresses of `host` that the policy allows, in digits and best first; at least one. Blocks.
/// Throws bad_input if it allows none, and std::runtime_error if the name does not resolve.
std::vector<std::string> resolve_allowed(const std::string& host, const destination_policy& policy);

}  // namespace penstock
