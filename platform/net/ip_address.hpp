#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

struct sockaddr;

namespace penstock {

/// An IPv6 address. One of IPv4 is kept in its mapped form, `::ffff:a.b.c.d`, so that all spellings
/// of one destination are equal.
struct ip_address {
    std::array<std::uint8_t, 16> octets{};

    /// Takes all that a resolver takes for a number, such as `0x7f.1`, `2130706433` and `::1%lo`.
    static std::optional<ip_address> parse(std::string_view text);

    bool is_v4() const;
    /// The IPv4 address in its last four octets.
    ip_address last_four() const;

    friend bool operator==(const ip_address&, const ip_address&) = default;
};

/// The addresses that share a prefix.
struct ip_network {
    ip_address base;
    /// Of the 128.
    int bits = 0;

    /// `ADDRESS` or `ADDRESS/BITS`. IPv4 must be in four decimal parts here, as `010.0.0.0` and
    /// `10/8` do not mean to a resolver what they mean to people.
    static std::optional<ip_network> parse(std::string_view text);

    /// A network of IPv6, even `::/0`, holds no address of IPv4.
    bool contains(const ip_address& address) const;
};

/// The host of a socket address, in digits. Empty unless it is one of IPv4 or IPv6.
std::string numeric_host(const sockaddr& address, std::size_t size);

}  // namespace penstock
