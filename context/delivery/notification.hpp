#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "context/subscriptions/standing.hpp"
#include "platform/executor.hpp"
#include "record/message.hpp"

namespace penstock::context {

/// `topic` is one of Penstock's own queue, and its body is a record.
enum class protocol : std::uint8_t { http, mqtt, kafka, topic };

/// Where a notification goes. Each protocol leaves the others' members alone.
struct address {
    protocol via = protocol::http;
    /// `http://`, `https://`, `mqtt://` or `kafka://`. For HTTP it has the query too.
    std::string url;
    std::string method = "POST";
    /// Zero takes the configured one.
    duration timeout{};

    std::string topic;
    std::string user;
    std::string password;

    int qos = 0;
    bool retain = false;

    std::optional<std::string> key;
    std::string sasl_mechanism;
    std::string security_protocol;

    friend bool operator==(const address&, const address&) = default;
};

/// One message for one receiver, complete.
struct notification {
    /// 32 hexadecimal digits, for the receiver to tell a repeat by.
    std::string id;
    /// Its subscription. The changes that are published to a topic have an empty id.
    subscription_key lane;
    /// Stands for its entity. Those with one lane and one subject arrive in order.
    std::string subject;
    /// That of its change.
    std::int64_t revision = 0;
    address to;
    std::vector<header> headers;
    std::string body;
    /// Why it cannot be sent. It then becomes a dead letter when its turn comes.
    std::string defect;

    friend bool operator==(const notification&, const notification&) = default;
};

/// A `notification::subject`, which also is the id of a published record: `TENANT/PATH/TYPE/ID`.
std::string subject_of(const std::string& tenant, const entity_key& key);

}  // namespace penstock::context
