#include "platform/net/destination_policy.hpp"

#include <algorithm>

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "platform/http/url.hpp"
#include "platform/net/endpoint.hpp"
#include "platform/net/ip_address.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

/// In lower case, and without brackets or a final dot.
std::string normal_host(std::string_view host) {
    if (host.starts_with('[')) {
        host = host_of(host);
    }
    std::string name(host.substr(0, host.find_last_not_of('.') + 1));
    absl::AsciiStrToLower(&name);
    return name;
}

/// Where else a connection to `address` may arrive: the kernel takes the unspecified address for
/// loopback, and NAT64 (RFC 6052) passes its own on to IPv4.
ip_address alias_of(const ip_address& address) {
    constexpr ip_network nat64{{{0x00, 0x64, 0xff, 0x9b}}, 96};
    auto alias = address;
    if (address == ip_address{}) {
        alias.octets.back() = 1;
    } else if (address == ip_address{}.last_four()) {
        alias.octets.at(12) = 127;
        alias.octets.back() = 1;
    } else if (nat64.contains(address)) {
        alias = address.last_four();
    }
    return alias;
}

/// The allow list or the deny list.
class rule_list {
public:
    explicit rule_list(const std::vector<std::string>& rules) {
        for (const auto& rule : rules) {
            add(rule);
        }
    }

    bool has_names() const { return !names_.empty(); }
    bool has_networks() const { return !networks_.empty(); }

    bool has(std::string_view name) const {
        return std::ranges::any_of(names_, [&](std::string_view rule) {
            return rule.starts_with('*') ? name.ends_with(rule.substr(1)) : name == rule;
        });
    }

    bool has(const ip_address& address) const {
        return std::ranges::any_of(networks_,
                                   [&](const auto& each) { return each.contains(address); });
    }

private:
    void add(const std::string& rule) {
        if (const auto network = ip_network::parse(rule)) {
            networks_.push_back(*network);
            return;
        }
        auto name = normal_host(rule);
        const auto labels = std::string_view(name).substr(name.starts_with("*.") ? 2 : 0);
        // A name that ends in a number is a mistyped address.
        if (!is_host_name(labels) || ip_address::parse(labels.substr(labels.rfind('.') + 1))) {
            throw bad_input(
                fmt::format("\"{}\" is no destination; write a host name, *.example.org, an "
                            "address, or a network such as 10.0.0.0/8",
                            excerpt(rule)));
        }
        names_.push_back(std::move(name));
    }

    std::vector<std::string> names_;
    std::vector<ip_network> networks_;
};

/// As libcurl reads it, which resolves percent escapes.
std::string host_in_url(std::string_view authority) {
    const auto host = host_of(authority);
    try {
        return normal_host(authority.starts_with('[') ? std::string(host) : http::unescape(host));
    } catch (const bad_input&) {
        return normal_host(host);
    }
}

}  // namespace

struct destination_policy::rules {
    rule_list allowed;
    rule_list denied;

    /// Without an address, it objects only if no address could change that.
    std::optional<std::string_view> fault_of(std::string_view name,
                                             const std::optional<ip_address>& address) const {
        if (denied.has(name) ||
            (address && (denied.has(*address) || denied.has(alias_of(*address))))) {
            return "is on the deny list";
        }
        // The resolver may fold other characters into those of a denied name.
        if (denied.has_names() && !std::ranges::all_of(name, absl::ascii_isascii)) {
            return "cannot be checked against the deny list; write it in ASCII (Punycode)";
        }
        const bool is_open = !allowed.has_names() && !allowed.has_networks();
        if (is_open || allowed.has(name) ||
            (address ? allowed.has(*address) : allowed.has_networks())) {
            return std::nullopt;
        }
        return "is not on the allow list";
    }
};

destination_policy::destination_policy(const std::vector<std::string>& allow,
                                       const std::vector<std::string>& deny)
    : rules_(std::make_shared<const rules>(rules{rule_list(allow), rule_list(deny)})) {}

std::vector<std::string> destination_policy::default_deny() {
    return {"169.254.0.0/16", "fe80::/10"};
}

std::optional<std::string> destination_policy::objection(std::string_view host,
                                                         std::string_view address) const {
    const auto name = normal_host(host);
    const auto digits = normal_host(address);
    const auto number = ip_address::parse(digits);
    const auto fault = number ? rules_->fault_of(name, number) : "has no IP address";
    if (!fault) {
        return std::nullopt;
    }
    const auto resolved = name == digits ? "" : fmt::format(" ({})", excerpt(digits));
    return fmt::format("the destination {}{} {}", excerpt(name), resolved, *fault);
}

std::optional<std::string> destination_policy::objection_to_url(std::string_view url) const {
    for (const auto authority : authorities_of(url)) {
        // What a macro stands for is known only when it is filled in.
        if (authority.find("${") < host_of(authority).size()) {
            continue;
        }
        const auto name = host_in_url(authority);
        if (const auto fault = rules_->fault_of(name, ip_address::parse(name))) {
            return fmt::format("the destination {} {}", excerpt(name), *fault);
        }
    }
    return std::nullopt;
}

}  // namespace penstock
