#pragma once

#include <cstdint>

namespace penstock::mongo {

/// A random number above 0, which tells one write of a document from every other, in any process.
/// A filter that names the stamp that was read matches only if nobody has written since.
std::int64_t new_stamp();

}  // namespace penstock::mongo
