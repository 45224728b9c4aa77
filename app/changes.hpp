#pragma once

#include "app/service.hpp"
#include "platform/http/message.hpp"

namespace penstock {

/// `GET /api/changes`.
class changes_route {
public:
    explicit changes_route(service& subject) : service_(subject) {}

    /// Does not block.
    void handle(http::request /*request*/, callback<http::response> respond) {
        respond(http::error_response(404, "there is no route /api/changes"));
    }

private:
    service& service_;
};

}  // namespace penstock
