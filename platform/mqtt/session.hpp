#pragma once

#include <map>

#include "platform/net/broker_link.hpp"

struct mosquitto;

namespace penstock::mqtt {

/// One libmosquitto client, for one connection to one address, on its owner's thread. Part of the
/// link. Nothing here blocks.
class session {
public:
    enum class version : std::uint8_t { v3, v5 };

    /// How far it has come, or how it has ended.
    enum class phase : std::uint8_t {
        connecting,
        open,
        /// No connection was made.
        unreachable,
        /// The broker has refused this version, or hung up before it answered.
        misunderstood,
        closed,
    };

    /// `address` is in digits. Throws bad_input for credentials that MQTT cannot carry.
    session(const std::string& address, std::uint16_t port, version spoken,
            const broker_access& access);
    session(const session&) = delete;
    session& operator=(const session&) = delete;
    ~session();

    phase state() const { return phase_; }
    /// Why it has ended.
    const std::string& fault() const { return fault_; }
    std::size_t unanswered() const { return tickets_.size(); }

    /// These are as in broker_link.
    outcome publish(std::uint64_t ticket, const publication& item);
    pollfd interest() const;
    void advance(std::vector<broker_link::receipt>& receipts);

private:
    struct releaser {
        void operator()(mosquitto* handle) const;
    };

    void log_in_as(const broker_access& access);
    void on_connect(int reason);
    void on_publish(int id, int reason);
    bool check(int code);

    version version_;
    phase phase_ = phase::connecting;
    std::string fault_;
    /// By message id.
    std::map<int, std::uint64_t> tickets_;
    std::vector<broker_link::receipt> receipts_;
    std::unique_ptr<mosquitto, releaser> handle_;
};

}  // namespace penstock::mqtt
