#pragma once

#include <string>

#include "platform/store/mongo/from_json.hpp"

namespace penstock::mongo {

/// The reverse of `add_json`. A date becomes a string; what else JSON lacks becomes null.
std::string to_json(value stored, renaming rename);

}  // namespace penstock::mongo
