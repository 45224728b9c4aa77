#pragma once

#include <string>
#include <string_view>
#include <unordered_map>

namespace penstock::text {

/// Resolves character references as a browser does: `&eacute;`, `&#150;`, and `&copy` without its
/// semicolon. Gumbo knows the names and the rules. It is shown one reference at a time and never a
/// tag, which keeps it away from the input that it cannot bear (see html_scanner).
class html_references {
public:
    std::string resolve(std::string_view text);

private:
    const std::string& meaning_of(std::string_view reference);

    std::unordered_map<std::string, std::string> seen_;
};

}  // namespace penstock::text
