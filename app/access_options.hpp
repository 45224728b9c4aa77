#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "platform/http/tls_identity.hpp"
#include "platform/options/option_set.hpp"
#include "platform/secret.hpp"

namespace penstock {

/// What a token may do. `admin` includes the others.
enum class scope : std::uint8_t { push, read, admin };

template <>
struct choices_of<scope> {
    static std::vector<std::string> names() { return {"push", "read", "admin"}; }
};

struct access_token {
    secret value;
    std::vector<scope> scopes;
};

/// The section `access`: who may use the HTTP API.
struct access_options {
    std::vector<access_token> tokens;
    bool allow_anonymous = false;
    std::vector<std::string> hosts;
};

/// These read the files that their section names. They throw config_error, which shows no token.
access_options read_access_options(const node& source);
std::optional<http::tls_identity> read_tls(const node& source);

std::vector<option_info> access_reference();
std::vector<option_info> token_reference();
std::vector<option_info> tls_reference();

}  // namespace penstock
