#pragma once

#include <filesystem>
#include <string_view>

#include "platform/store/sqlite.hpp"

/// What the writer and the readers of an index agree on.
namespace penstock::search {

/// Folds case and accents. It does not stem, because FTS5 stems a prefix too and then looks for it
/// among stems: `configurat*` would not find "configuration".
inline constexpr std::string_view tokenizer = "unicode61 remove_diacritics 2";

inline constexpr std::string_view index_extension = ".db";

std::filesystem::path index_folder(const std::filesystem::path& data_dir);
std::filesystem::path index_file(const std::filesystem::path& data_dir, std::string_view name);

/// `documents` has a row for each id; one without attributes is a tombstone. `words` is the
/// full-text index of the others, by `number`.
///
/// `words` keeps no copy of the text, so removing a document takes the very text that was added.
/// It is made again from the row's `selection` and `attributes`. Any change to how that is done
/// (selection.cpp, `for_tokenizer`) therefore needs a new format.
sqlite::schema index_schema();

}  // namespace penstock::search
