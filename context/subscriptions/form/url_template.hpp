#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "context/subscriptions/form/macros.hpp"

namespace penstock::context {

/// The `url` and `qs` of an HTTP notification. The subscriber writes the structure, and a value
/// fills the part in which its macro stands and reaches no other. Only a macro at the very start,
/// where there is no structure yet, gives a URL as it is.
class url_template {
public:
    url_template() = default;
    /// Throws bad_input unless some values make a URL of it.
    url_template(text_template form, std::string_view what);

    /// Parameters are sent in the order in which they are added.
    void add_parameter(const text_template& name, const text_template& value);

    bool has_macros() const;

    /// Leaves out parameters whose name or value is empty. Throws bad_input if it is no URL.
    std::string expand(macro_values& values) const;

private:
    text_template form_;
    std::vector<std::pair<text_template, text_template>> parameters_;
};

}  // namespace penstock::context
