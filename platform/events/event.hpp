#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "record/pattern.hpp"

/// The event bus, which tells every process what has happened to a tenant in any of them.
namespace penstock::events {

enum class kind : std::uint8_t {
    created,
    deleted,
    /// One of its entities, or many.
    updated,
    definition_updated,
    /// Events may have been missed, so what was derived from them must be read again.
    resync,
};

/// In the order of the enumerators.
std::vector<std::string> kind_names();
std::string_view name_of(kind what);
std::optional<kind> kind_named(std::string_view name);

/// Says where to look, not what is there, so it is harmless to hear it twice.
struct event {
    kind what = kind::resync;
    std::string tenant;
    /// The id of the definition that was made, changed or removed. Empty stands for any.
    std::string definition;

    friend auto operator<=>(const event&, const event&) = default;
};

std::string to_json(const event& subject);

/// The events that someone wants. A `resync` passes every filter.
class filter {
public:
    filter() = default;
    /// `tenants` is a pattern. Either may be empty, for all. Throws bad_input.
    filter(std::string tenants, std::vector<kind> kinds);

    bool passes(const event& subject) const;

    const std::string& tenants() const { return tenants_; }
    std::span<const kind> kinds() const { return kinds_; }

private:
    std::string tenants_;
    std::vector<kind> kinds_;
    std::optional<pattern> compiled_;
};

}  // namespace penstock::events
