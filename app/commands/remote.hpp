#pragma once

#include <string>
#include <string_view>

#include "platform/http/client.hpp"

namespace penstock::commands {

/// A running Penstock, as the commands reach it. It sends the token in PENSTOCK_TOKEN, if any.
class remote {
public:
    /// Throws command_error if `base_url` is no URL.
    explicit remote(std::string base_url);

    /// Throws command_error if there is no reply, one that is not JSON, or one that denies access.
    /// A 413, 429 or 503 need not be JSON.
    http::response post(std::string_view path, std::string body);

    /// These give the body of a 200, and throw command_error for anything else. A 400 means that
    /// the arguments are wrong.
    std::string get(std::string_view path);
    std::string perform(std::string_view path);

    /// The cause that an error reply gives.
    static std::string cause_of(const http::response& reply);

private:
    http::response send(std::string_view path, http::call request);

    http::url base_;
    std::string token_;
    http::client client_;
};

}  // namespace penstock::commands
