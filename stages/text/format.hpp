#pragma once

#include <optional>
#include <string>
#include <string_view>

/// The formats that text can be extracted from. To add one, write its reader in a file of its own,
/// declare it here and list it in format.cpp.
namespace penstock::text {

/// A file's bytes, and what is said about them.
struct raw_file {
    std::string_view content;
    /// A media type without parameters, such as "text/html".
    std::string type;
    /// The charset that the sender declared, which may be wrong.
    std::string charset;
    /// An iconv name that overrides whatever is declared or detected.
    std::string forced_encoding;
};

/// Both are valid UTF-8 with LF line ends and no NULs. The title is empty if the file has none.
struct document {
    std::string text;
    std::string title;
};

/// Gives nothing if the content is not of its format after all; throws bad_input if it is damaged.
using reader = std::optional<document> (*)(const raw_file&);

/// Null if the type is not supported.
reader reader_for(std::string_view type);

std::optional<document> read_html(const raw_file& file);
std::optional<document> read_markdown(const raw_file& file);
std::optional<document> read_plain(const raw_file& file);

}  // namespace penstock::text
