#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "context/store/entity_store.hpp"

namespace penstock::context {

/// Makes a page of types from a database's counts, and then from the attributes of those types.
class type_census {
public:
    explicit type_census(const type_query& wanted) : offset_(wanted.offset), limit_(wanted.limit) {}

    /// Each type once, in the order of their names.
    void add_type(std::string_view type, std::int64_t count);
    /// Those of the page.
    std::vector<std::string> types() const;

    void add_attribute(std::string_view entity_type, const std::string& name,
                       const std::string& type);

    page<type_summary> finish() const;

private:
    struct tally {
        std::int64_t count = 0;
        std::map<std::string, std::set<std::string>> attributes;
    };

    std::size_t offset_;
    std::size_t limit_;
    std::size_t total_ = 0;
    std::map<std::string, tally, std::less<>> page_;
};

}  // namespace penstock::context
