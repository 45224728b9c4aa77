#pragma once

#include "platform/store/mongo/bson.hpp"

namespace penstock::mongo {

/// Applies a JSON merge patch (RFC 7396) that has been turned into a document. Merging as JSON
/// would lose the types of the fields that the patch leaves alone.
document merge_patch(value base, value patch);

}  // namespace penstock::mongo
