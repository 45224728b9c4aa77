#pragma once

#include <functional>
#include <string>

#include "app/ngsi/call.hpp"
#include "platform/thread_executor.hpp"

namespace penstock::ngsi {

/// `/v2`, `/v1` and `/version`: finds a request's route, and checks what HTTP and CORS ask of it.
/// Updates have threads apart from what blocks on the store, so a slow query delays none.
class api {
public:
    /// `objection` says why no request can be served just now, or is empty.
    api(context::broker& subject, std::function<std::string()> objection)
        : broker_(subject), objection_(std::move(objection)) {}

    static bool serves(std::string_view path);

    /// The answer to a request that the server has turned down by itself.
    static http::response explain(std::string_view path, int status, std::string_view cause);

    /// Does not block.
    void handle(http::request request, callback<http::response> respond);

private:
    void dispatch(const call_ptr& asked);
    /// Returns whether the request's origin is allowed.
    bool add_cors_headers(call& asked) const;

    context::broker& broker_;
    std::function<std::string()> objection_;
    thread_executor writers_{"ngsi write", 2};
    thread_executor readers_{"ngsi read", 8};
};

}  // namespace penstock::ngsi
