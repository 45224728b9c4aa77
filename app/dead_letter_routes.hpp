#pragma once

#include <string_view>

#include "platform/http/message.hpp"
#include "platform/thread_executor.hpp"

namespace penstock {

class monitor;
class service;

/// The routes below /api/dead-letters. They have threads of their own, as one request may read
/// through a million letters.
class dead_letter_routes {
public:
    dead_letter_routes(service& subject, monitor& watch) : service_(subject), monitor_(watch) {}

    /// The one method that a path takes, or nothing if it is none of these routes.
    static std::string_view method_of(std::string_view path);

    void handle(http::request request, callback<http::response> respond);

private:
    http::response answer(const http::request& request);

    service& service_;
    monitor& monitor_;
    thread_executor readers_{"letters read", 2};
    /// One, so that two requests to this process do not replay one letter.
    thread_executor settler_{"letters settle"};
};

}  // namespace penstock
