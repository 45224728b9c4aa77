#pragma once

#include <string_view>

#include "platform/store/mongo/bson.hpp"
#include "record/text.hpp"

namespace penstock {

/// An id as an `_id`: text, which an operator can look up, unless BSON does not allow that.
inline mongo::value key_of(std::string_view id) {
    return is_utf8(id) ? mongo::value(id) : mongo::value(mongo::binary{id});
}

}  // namespace penstock
