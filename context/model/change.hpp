#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "context/model/entity.hpp"

namespace penstock::context {

/// NGSIv2's alteration types. `update` is one that left everything as it was.
enum class alteration : std::uint8_t { create, change, update, erase };

/// `entityCreate` and so on.
std::string_view name_of(alteration kind);

/// What one update did to one entity: all that its notifications are made from.
struct change {
    alteration kind = alteration::update;
    /// The entity afterwards, or if it was deleted, before.
    entity state;
    /// The attributes that the update named or removed.
    std::vector<std::string> named;
    /// Those of them that were added, removed, or got another value or type. A forced update puts
    /// all here.
    std::vector<std::string> changed;
    /// Those of them that got only other metadata.
    std::vector<std::string> metadata_changed;
    /// Those of them that existed, as they were.
    std::vector<attribute> replaced;

    /// The root of the request's Fiware-Correlator, and its X-Auth-Token.
    std::string correlator;
    std::string auth_token;

    /// Grows with each change of one entity, also past a delete.
    std::int64_t revision = 0;
    /// Who is to hear of it. They are chosen when it is made, so a late drain tells the same ones.
    std::vector<std::string> subscriptions;
    bool is_published = false;
    /// Nothing has changed: a subscription has asked to hear of the entity as it is.
    bool is_initial = false;

    friend bool operator==(const change&, const change&) = default;
};

/// The stored form. Reading throws bad_input for bytes that are none.
std::string encode(const change& subject);
change decode_change(std::string_view stored);

}  // namespace penstock::context
