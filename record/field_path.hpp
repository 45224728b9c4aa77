#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace penstock {

/// The way to a value inside nested objects, written `brand.name`. A name that holds a dot goes
/// in single quotes: `'a.b'.c` has two names.
class field_path {
public:
    field_path() = default;

    /// Throws bad_input if a name is empty, a quote is not closed, or no JSON can be that deep.
    explicit field_path(std::string_view text);

    const std::vector<std::string>& names() const { return names_; }
    const std::string& text() const { return text_; }
    bool empty() const { return names_.empty(); }

private:
    std::string text_;
    std::vector<std::string> names_;
};

}  // namespace penstock
