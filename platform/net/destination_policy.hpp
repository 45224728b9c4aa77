#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace penstock {

/// Where clients may have messages sent. It is a pure function of names and addresses, and safe to
/// share between threads.
class destination_policy {
public:
    /// A rule is a host name, `*.example.org`, an address, or a network such as `10.0.0.0/8`.
    /// Throws bad_input for one that is none.
    destination_policy(const std::vector<std::string>& allow, const std::vector<std::string>& deny);

    /// The link-local networks, where clouds keep their metadata services.
    static std::vector<std::string> default_deny();

    /// Why a connection to `host`, which has resolved to `address`, may not be made; empty if it
    /// may. A denial wins, and an allow list that is not empty must have the name or the address.
    std::optional<std::string> objection(std::string_view host, std::string_view address) const;

    /// The same as far as a URL alone tells, without resolving. It may list several hosts.
    std::optional<std::string> objection_to_url(std::string_view url) const;

private:
    struct rules;
    std::shared_ptr<const rules> rules_;
};

}  // namespace penstock
