#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "platform/executor.hpp"
#include "platform/http/message.hpp"
#include "platform/options/option_types.hpp"
#include "platform/outcome.hpp"

namespace penstock::http {

/// An http or https address, checked when the configuration is read.
struct url {
    std::string text;

    /// Throws bad_input.
    static url parse(std::string_view text);
    /// Without user, password and query, which may be secrets: the form for logs and reasons.
    std::string redacted() const;
};

struct call {
    std::string method = "POST";
    url address;
    std::vector<header> headers;
    std::string body;
    duration timeout = std::chrono::seconds(30);
    std::size_t max_reply_size = 64UL << 20U;
};

struct call_result {
    /// Done if there is a reply, whatever its status. Otherwise unavailable if no connection was
    /// made, failed if the reply is too large, and retry for a timeout or a broken connection.
    outcome transport;
    response reply;
};

/// Makes any number of calls at once on one thread, and reuses connections. Follows no redirects.
class client {
public:
    client();
    /// Calls that are under way are dropped, and their `done` is not called.
    ~client();

    /// May be called from any thread. `done` runs on the client's thread and must not block.
    void send(call request, callback<call_result> done);

    /// Sends and waits.
    call_result send(call request);

private:
    struct state;
    std::unique_ptr<state> state_;
};

/// Percent-encodes everything but the unreserved characters.
std::string escape(std::string_view text);

}  // namespace penstock::http

namespace penstock {
PENSTOCK_OPTION_TYPE(http::url, "URL");
}  // namespace penstock
