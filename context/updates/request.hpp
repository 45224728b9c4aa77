#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "context/model/errors.hpp"
#include "context/updates/update.hpp"
#include "platform/outcome.hpp"
#include "record/record.hpp"

namespace penstock::context {

/// The record that an update comes from. An entity refuses one that is older than the last of the
/// same writer.
struct provenance {
    std::string writer;
    penstock::version version;
    operation op = operation::put;
};

/// When the subscribers hear of a change.
enum class telling : std::uint8_t {
    never,
    /// It waits in the entity until a request to `tell`.
    later,
    /// Its notifications are in the outbox when the request ends.
    at_once,
};

/// Something to do to one entity.
struct entity_request {
    enum class purpose : std::uint8_t {
        edit,
        /// Notifies the subscription `greeted` of the entity as it is.
        greet,
        /// Turns the changes that wait in the entity into notifications.
        tell,
    };

    purpose aim = purpose::edit;
    /// An empty type stands for the one entity with that id, or else for `default_entity_type`.
    entity_key key;
    context::edit edit;
    bool may_create = false;
    telling tells = telling::at_once;
    bool is_published = false;
    std::optional<provenance> from;
    std::string greeted;

    std::string correlator;
    std::string auth_token;
    /// It is a custom notification. If its correlator is that of the entity's last update, then
    /// the entity has notified itself, and the loop ends here.
    bool is_notification = false;
};

inline constexpr std::string_view default_entity_type = "Thing";

struct entity_result {
    /// Superseded by a fence, unavailable with the store, or failed for the reason in `fault`.
    outcome verdict;
    std::optional<refusal> fault;
    /// The entity does not exist, and was not to be created.
    bool is_absent = false;
    /// As in `effect`.
    std::vector<std::string> refused;
    bool is_void = false;
    /// For a request with a provenance: what changed, as JSON. A replay gets the same.
    std::string report;
    /// The notifications that it added to the outbox.
    std::size_t queued = 0;

    static entity_result failure(refusal cause) {
        return {.verdict = outcome::failed(cause.what()), .fault = std::move(cause)};
    }
};

}  // namespace penstock::context
