#pragma once

#include <string_view>
#include <vector>

#include "app/ngsi/call.hpp"

namespace penstock::ngsi {

struct route {
    std::string_view method;
    /// A `*` stands for an argument.
    std::string_view path;
    void (*serve)(const call_ptr&);
    bool blocks = true;
    explanation explain = response_for;
};

/// The routes of a path, whatever their method. It leaves the arguments in the call. Throws
/// bad_input if there are none.
std::vector<const route*> routes_for(call& asked);

}  // namespace penstock::ngsi
