#include "platform/net/ip_address.hpp"

#include <arpa/inet.h>
#include <netdb.h>

#include <algorithm>
#include <cstring>

#include <absl/strings/ascii.h>

#include "record/text.hpp"

namespace penstock {
namespace {

constexpr std::array<std::uint8_t, 12> mapped_prefix{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
constexpr int mapped_bits = 96;
constexpr int all_bits = 128;

ip_address mapped(const void* four_octets) {
    ip_address address;
    std::ranges::copy(mapped_prefix, address.octets.begin());
    std::memcpy(&address.octets.at(mapped_prefix.size()), four_octets, 4);
    return address;
}

}  // namespace

std::optional<ip_address> ip_address::parse(std::string_view text) {
    if (!std::ranges::all_of(text, absl::ascii_isgraph)) {
        return std::nullopt;
    }
    if (text.find(':') == std::string_view::npos) {
        in_addr v4{};
        return inet_aton(std::string(text).c_str(), &v4) != 0 ? std::optional(mapped(&v4))
                                                              : std::nullopt;
    }
    const std::string without_zone(text.substr(0, text.find('%')));
    ip_address v6;
    return inet_pton(AF_INET6, without_zone.c_str(), v6.octets.data()) == 1 ? std::optional(v6)
                                                                            : std::nullopt;
}

bool ip_address::is_v4() const {
    return std::equal(mapped_prefix.begin(), mapped_prefix.end(), octets.begin());
}

ip_address ip_address::last_four() const {
    return mapped(&octets.at(mapped_prefix.size()));
}

std::optional<ip_network> ip_network::parse(std::string_view text) {
    const auto slash = text.find('/');
    const std::string digits(text.substr(0, slash));
    const bool is_v6 = digits.find(':') != std::string::npos;
    const auto base = ip_address::parse(digits);
    in6_addr unused{};
    if (!base || inet_pton(is_v6 ? AF_INET6 : AF_INET, digits.c_str(), &unused) != 1) {
        return std::nullopt;
    }
    const int width = is_v6 ? all_bits : all_bits - mapped_bits;
    const auto length = slash == std::string_view::npos
                            ? width
                            : parse_integer(text.substr(slash + 1)).value_or(-1);
    if (length < 0 || length > width) {
        return std::nullopt;
    }
    return ip_network{*base, all_bits - width + static_cast<int>(length)};
}

bool ip_network::contains(const ip_address& address) const {
    if (address.is_v4() && bits < mapped_bits) {
        return false;
    }
    for (int at = 0; at < bits; at += 8) {
        const unsigned difference = base.octets.at(at / 8) ^ address.octets.at(at / 8);
        if (difference >> std::max(0, at + 8 - bits) != 0) {
            return false;
        }
    }
    return true;
}

std::string numeric_host(const sockaddr& address, std::size_t size) {
    std::array<char, NI_MAXHOST> text{};
    const bool is_known = (address.sa_family == AF_INET || address.sa_family == AF_INET6) &&
                          getnameinfo(&address, static_cast<socklen_t>(size), text.data(),
                                      text.size(), nullptr, 0, NI_NUMERICHOST) == 0;
    return is_known ? text.data() : "";
}

}  // namespace penstock
