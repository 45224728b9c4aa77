#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "record/errors.hpp"
#include "record/json_view.hpp"

namespace penstock {

/// How deep arrays and objects may nest.
inline constexpr std::size_t max_json_depth = 256;

/// Bad input whose place in a text is known.
class bad_text : public bad_input {
public:
    bad_text(const std::string& cause, std::size_t offset) : bad_input(cause), offset_(offset) {}
    std::size_t offset() const { return offset_; }

private:
    std::size_t offset_;
};

/// The door between untrusted text and json_view. Throws bad_text unless `text` is one JSON value
/// in valid UTF-8, within the nesting limit. Space around the value is left out of the result, and
/// so is a byte-order mark.
json_view check_json(std::string_view text);

}  // namespace penstock
