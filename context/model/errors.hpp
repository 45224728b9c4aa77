#pragma once

#include <string>
#include <string_view>

#include "record/errors.hpp"

namespace penstock::context {

/// A refusal with the status and the error code that NGSIv2 gives it. A plain bad_input stands for
/// 400 and `BadRequest`.
class refusal : public bad_input {
public:
    /// `code` is a literal.
    refusal(int status, std::string_view code, const std::string& cause)
        : bad_input(cause), status_(status), code_(code) {}

    int status() const { return status_; }
    std::string_view code() const { return code_; }

private:
    int status_;
    std::string_view code_;
};

inline refusal not_found(const std::string& cause) {
    return {404, "NotFound", cause};
}

}  // namespace penstock::context
