#pragma once

#include <string>
#include <string_view>

#include "record/json_check.hpp"
#include "record/record_json.hpp"

namespace penstock::testing {

/// A record from the JSON that a user would push.
inline record parse_record(std::string_view json) {
    return record_from_json(check_json(json));
}

/// The message of the exception that `action` throws; "nothing was thrown" if there is none.
template <typename Error = bad_input, typename Action>
std::string error_of(Action action) {
    try {
        action();
    } catch (const Error& fault) {
        return fault.what();
    }
    return "nothing was thrown";
}

}  // namespace penstock::testing
