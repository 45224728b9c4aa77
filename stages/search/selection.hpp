#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "record/field_path.hpp"
#include "record/json_view.hpp"

namespace penstock::search {

/// Which attributes are a document's title and body. Each document is stored with its own, since
/// options change between runs and two stages may fill one index.
struct selection {
    field_path title;
    /// Empty stands for all attributes.
    std::vector<field_path> fields;

    /// The strings and numbers at those paths, at any depth. The body leaves the title out.
    std::string title_of(json_view attributes) const;
    std::string body_of(json_view attributes) const;

    std::string encode() const;
    static selection decode(std::string_view stored);
};

}  // namespace penstock::search
