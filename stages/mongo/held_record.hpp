#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "platform/outcome.hpp"
#include "platform/store/mongo/bson.hpp"
#include "record/record.hpp"

namespace penstock::mongo {

/// The field of a document that is Penstock's, and paths into it.
inline constexpr std::string_view own_field = "_penstock";
inline constexpr std::string_view stamp_path = "_penstock.stamp";
inline constexpr std::string_view expiry_path = "_penstock.expires";

/// What the target holds for one id, and its fence. The document is
///
///     {_id, ATTRIBUTES..., _penstock: {epoch, seq, source, parent, version, stamp}}
///
/// A tombstone has no attributes, and also `deleted` and `expires` in `_penstock`.
class held_record {
public:
    /// `stored` is empty for a new id. Only a patch needs it to have its attributes. A document
    /// that Penstock did not write is older than any version.
    explicit held_record(document stored) : content_(std::move(stored)) {}

    /// Makes the document that of `item`, with a new stamp. Changes nothing unless it is done.
    outcome apply(const record& item, duration keep_deleted);

    const document& content() const { return content_; }

private:
    version held_version() const;
    document attributes_after(const record& item) const;

    document content_;
};

/// Nothing if `stored` is empty, and 0 for a document that Penstock did not write.
std::optional<std::int64_t> stamp_of(const document& stored);

}  // namespace penstock::mongo
