#pragma once

#include <stdexcept>

namespace penstock {

/// The input is wrong, and trying again cannot help. The message names the cause in words meant
/// for whoever sent it: it becomes the text of a 400, or the reason of a dead letter.
class bad_input : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

}  // namespace penstock
