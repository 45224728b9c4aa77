#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "context/delivery/transport.hpp"
#include "platform/net/destination_policy.hpp"
#include "tests/support/fake_queue.hpp"
#include "tests/support/http.hpp"

namespace penstock::testing {

/// A transport, and the attempts that it has ended.
class transport_test : public ::testing::Test {
protected:
    using kind = outcome::kind;

    transport_test() { use_policy({}, {}); }

    void use_policy(const std::vector<std::string>& allow, const std::vector<std::string>& deny) {
        subject =
            context::open_transport(std::make_shared<destination_policy>(allow, deny), topics);
    }

    void start(context::notification item) {
        if (item.to.timeout == duration::zero()) {
            item.to.timeout = test_patience / 2;
        }
        subject->send(item, [this](context::attempt result) { results.put(std::move(result)); });
    }

    context::attempt send(context::notification item) {
        start(std::move(item));
        return results.take();
    }

    fake_queue topics;
    inbox<context::attempt> results;
    std::unique_ptr<context::transport> subject;
};

inline ::testing::AssertionResult ended_as(const outcome& result, outcome::kind expected,
                                           std::string_view in_reason = "") {
    if (result.result == expected && result.reason.find(in_reason) != std::string::npos) {
        return ::testing::AssertionSuccess();
    }
    return ::testing::AssertionFailure()
           << "it ended as kind " << static_cast<int>(result.result) << ": " << result.reason;
}

inline ::testing::AssertionResult is_done(const outcome& result) {
    return ended_as(result, outcome::kind::done);
}

/// A port of the test's own that takes connections, and says only what the test says.
struct quiet_server {
    quiet_server() { socket.listen(1024); }

    std::string url(std::string_view scheme) const {
        return fmt::format("{}://127.0.0.1:{}", scheme, port);
    }

    raw_socket socket;
    std::uint16_t port = socket.bind_any_port();
};

}  // namespace penstock::testing
