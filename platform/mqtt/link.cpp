#include "platform/mqtt/link.hpp"

#include <fmt/core.h>

#include "platform/mqtt/session.hpp"
#include "platform/net/endpoint.hpp"
#include "record/errors.hpp"

namespace penstock::mqtt {
namespace {

using namespace std::chrono_literals;
using phase = session::phase;

constexpr std::uint16_t default_port = 1883;
/// libmosquitto copies what it is given, and cannot drop a message whose time is up.
constexpr std::size_t most_unanswered = 64;

/// Tries the broker's addresses and the protocol's versions until a session opens, and then lasts
/// as long as that one does.
class link final : public broker_link {
public:
    link(broker_access access, endpoint broker, std::vector<std::string> addresses)
        : access_(std::move(access)), broker_(std::move(broker)), addresses_(std::move(addresses)) {
        connect();
        replace_ended_session();
    }

    bool has_room() const override {
        return session_->state() == phase::open && session_->unanswered() < most_unanswered;
    }

    outcome publish(std::uint64_t ticket, const publication& item) override {
        return session_->publish(ticket, item);
    }

    pollfd interest() const override { return session_->interest(); }

    void advance(std::vector<receipt>& receipts) override {
        session_->advance(receipts);
        if (session_->state() == phase::connecting && std::chrono::steady_clock::now() > give_up_) {
            try_next_address("it does not answer");
        }
        replace_ended_session();
    }

    std::string explain_silence() const override {
        return session_->state() == phase::open
                   ? fmt::format("the MQTT broker {} did not acknowledge in time", broker_.text())
                   : no_connection("it does not answer");
    }

private:
    void connect() {
        session_ = std::make_unique<session>(addresses_.front(), broker_.port, version_, access_);
        give_up_ = std::chrono::steady_clock::now() + (addresses_.size() > 1 ? 3s : 30s);
    }

    void replace_ended_session() {
        while (session_->state() != phase::connecting && session_->state() != phase::open) {
            if (session_->state() == phase::closed) {
                throw std::runtime_error(no_connection(session_->fault()));
            }
            if (session_->state() == phase::misunderstood && version_ == session::version::v5) {
                version_ = session::version::v3;
                connect();
            } else {
                try_next_address(session_->fault());
            }
        }
    }

    void try_next_address(std::string_view fault) {
        if (addresses_.size() == 1) {
            throw std::runtime_error(no_connection(fault));
        }
        addresses_.erase(addresses_.begin());
        version_ = session::version::v5;
        connect();
    }

    std::string no_connection(std::string_view fault) const {
        return fmt::format("no connection to the MQTT broker {}: {}", broker_.text(), fault);
    }

    broker_access access_;
    endpoint broker_;
    /// The one in use, and those that are left to try.
    std::vector<std::string> addresses_;
    session::version version_ = session::version::v5;
    time_point give_up_;
    std::unique_ptr<session> session_;
};

}  // namespace

std::unique_ptr<broker_link> open_link(const broker_access& access,
                                       const std::shared_ptr<const destination_policy>& policy) {
    const auto brokers = read_endpoints(access.url, "mqtt", default_port);
    if (brokers.size() != 1) {
        throw bad_input("an MQTT URL must have one host");
    }
    return std::make_unique<link>(access, brokers.front(),
                                  resolve_allowed(brokers.front().host, *policy));
}

}  // namespace penstock::mqtt
