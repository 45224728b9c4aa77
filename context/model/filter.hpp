#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "context/model/entity.hpp"
#include "context/model/geo.hpp"
#include "record/json_view.hpp"
#include "record/statement.hpp"

/// What picks entities, in queries and in subscriptions alike. What reads input throws bad_input
/// or a refusal.
namespace penstock::context {

/// Ids or types: those listed, those in which a pattern is found, or with neither, all.
struct name_filter {
    std::vector<std::string> names;
    /// Empty for a pattern that every name fits, such as `.*`.
    std::optional<pattern> regex;
    /// The pattern as written.
    std::string regex_text;

    static name_filter like(std::string_view expression);

    bool is_open() const { return names.empty() && !regex; }
    bool fits(std::string_view name) const;
};

struct selector {
    name_filter id;
    name_filter type;

    /// An object with `id` or `idPattern`, and perhaps `type` or `typePattern`.
    static selector read(json_view source);

    bool fits(const entity_key& key) const { return id.fits(key.id) && type.fits(key.type); }
};

/// Whether `path` is `scope`, or lies in a scope that ends in `/#`. `/a/#` holds `/a` too.
bool is_in_scope(std::string_view path, std::string_view scope);

/// `q`, `mq` and a geographical query, all of which must hold.
struct expression {
    std::vector<statement> values;
    std::vector<statement> metadata;
    std::optional<geo::query> area;
    /// If there are any, an entity must have one of these attributes.
    std::vector<std::string> any_attribute;

    /// The parts as written; an empty one is not given.
    struct texts {
        std::string q;
        std::string mq;
        std::string georel;
        std::string geometry;
        std::string coords;
    };

    static expression parse(const texts& given);
    /// The object `expression` of a subscription or of a batch query.
    static expression read(json_view source);

    /// A date operand is compared only with dates, and `dateCreated`, `dateModified` and
    /// `servicePath` mean the builtins, to the millisecond.
    bool holds(const entity& subject) const;
};

}  // namespace penstock::context
