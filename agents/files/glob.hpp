#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace penstock::files {

/// A pattern for paths, as in .gitignore. `*`, `?` and `[a-z]` stay within a name, and `**` stands
/// for any number of folders. A pattern with no slash before its end matches a name at any depth,
/// and one that ends in a slash matches only folders. What matches a folder matches all below it.
class glob {
public:
    /// Throws bad_input.
    explicit glob(std::string_view text);

    /// `path` is valid UTF-8, and ends in a slash if it is a folder's.
    bool matches(std::string_view path) const;

    const std::string& text() const { return text_; }

private:
    struct compiled;

    std::string text_;
    std::shared_ptr<const compiled> compiled_;
};

}  // namespace penstock::files
