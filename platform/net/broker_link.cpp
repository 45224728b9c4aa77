#include "platform/net/broker_link.hpp"

#include <netdb.h>

#include <fmt/core.h>

#include "platform/net/destination_policy.hpp"
#include "platform/net/ip_address.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock {

std::vector<std::string> resolve_allowed(const std::string& host,
                                         const destination_policy& policy) {
    const addrinfo hints{.ai_socktype = SOCK_STREAM};
    addrinfo* first = nullptr;
    if (const int code = getaddrinfo(host.c_str(), nullptr, &hints, &first); code != 0) {
        throw std::runtime_error(
            fmt::format("cannot resolve {}: {}", excerpt(host), gai_strerror(code)));
    }
    const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> found(first, freeaddrinfo);
    std::vector<std::string> allowed;
    std::string denial;
    for (const auto* each = first; each != nullptr; each = each->ai_next) {
        auto address = numeric_host(*each->ai_addr, each->ai_addrlen);
        if (const auto objection = policy.objection(host, address)) {
            denial = *objection;
        } else {
            allowed.push_back(std::move(address));
        }
    }
    if (allowed.empty()) {
        throw bad_input(denial);
    }
    return allowed;
}

}  // namespace penstock
