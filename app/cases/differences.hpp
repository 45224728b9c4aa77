#pragma once

#include <optional>
#include <string>
#include <vector>

#include "app/cases/findings.hpp"
#include "app/cases/suite.hpp"

namespace penstock::cases {

/// One way in which a case has not gone as it expects.
struct difference {
    location where;
    /// Such as `holds products/webhook`. Empty if it is about the case as a whole.
    std::string subject;
    std::string id;
    /// Within the record, such as `attributes.parts[1].name`. Empty for all of it.
    std::string path;
    /// JSON, or empty for nothing.
    std::optional<std::string> expected;
    std::optional<std::string> got;
    /// Stands in place of all but `where`, if it is given.
    std::string fault;

    /// All but `where`, on one line.
    std::string text() const;
};

/// None if the case has passed.
std::vector<difference> differences_of(const test_case& own, const findings& found);

}  // namespace penstock::cases
