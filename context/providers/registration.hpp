#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "context/model/filter.hpp"
#include "context/subscriptions/standing.hpp"

/// Which other system provides which attributes, and who wants to know.
namespace penstock::context {

/// Some entities, as registrations and NGSIv1 name them.
struct entity_name {
    std::string id;
    bool is_pattern = false;
    /// Empty for any.
    std::string type;

    /// Throws bad_input for a pattern that is none.
    selector as_selector() const;
    /// Takes every pattern for `any_id`, which is the only one that a registration can have.
    bool covers(const entity_key& key) const {
        return (is_pattern || id == key.id) && (type.empty() || type == key.type);
    }

    friend auto operator<=>(const entity_name&, const entity_name&) = default;
};

inline constexpr std::string_view any_id = ".*";

std::vector<selector> selectors_of(const std::vector<entity_name>& names);

struct offered_attribute {
    std::string name;
    /// Only NGSIv1 gives one.
    std::string type;

    friend bool operator==(const offered_attribute&, const offered_attribute&) = default;
};

/// What one provider has. NGSIv1 calls it a context registration.
struct offer {
    std::vector<entity_name> entities;
    /// None means all.
    std::vector<offered_attribute> attributes;
    std::string url;

    friend bool operator==(const offer&, const offer&) = default;
};

enum class forwarding_mode : std::uint8_t { all, query, update, none };

/// In the order of the enumerators.
inline constexpr auto forwarding_mode_names =
    std::to_array<std::string_view>({"all", "query", "update", "none"});

/// `all` for any other name.
forwarding_mode forwarding_mode_named(std::string_view name);

struct registration {
    subscription_key key;
    std::string service_path = "/";
    std::string description;
    /// NGSIv2 makes one, and shows only the first.
    std::vector<offer> offers;
    /// In whole seconds.
    std::optional<instant> expires;
    bool is_active = true;
    forwarding_mode mode = forwarding_mode::all;
    /// Its providers speak NGSIv1.
    bool is_legacy = false;

    /// Higher each time that it is replaced. It is 0 in one that another broker wrote.
    std::int64_t revision = 0;
    /// Its notifications of availability are not yet in the outbox.
    bool is_untold = false;
    /// Of forwarding, without reasons or codes.
    context::activity activity;

    bool has_expired(instant now) const { return expires && *expires <= now; }

    friend bool operator==(const registration&, const registration&) = default;
};

/// What somebody looks for. An empty list of selectors or attributes means all.
struct interest {
    std::vector<selector> selectors;
    std::vector<std::string> attributes;
    /// As `is_in_scope` reads them.
    std::vector<std::string> scopes{"/#"};
};

/// The entities that both take in, as closely as names can say it.
std::vector<entity_name> overlap(const entity_name& offered, const selector& wanted);

/// Its offers, less the entities and attributes that are not wanted. None if it is not in force.
std::vector<offer> offers_for(const interest& wanted, const registration& subject, instant now);

/// Asks to hear of registrations.
struct availability_subscription {
    subscription_key key;
    std::string scope = "/#";
    std::vector<entity_name> entities;
    std::vector<std::string> attributes;
    std::string url;
    std::optional<instant> expires;

    friend bool operator==(const availability_subscription&,
                           const availability_subscription&) = default;
};

/// Throws bad_input unless the name of an operation can be appended to `url`.
void check_provider_url(const std::string& url, std::string_view what);

}  // namespace penstock::context
