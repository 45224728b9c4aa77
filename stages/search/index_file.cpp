#include "stages/search/index_file.hpp"

#include <string>

#include <fmt/core.h>

namespace penstock::search {

std::filesystem::path index_folder(const std::filesystem::path& data_dir) {
    return data_dir / "indexes";
}

std::filesystem::path index_file(const std::filesystem::path& data_dir, std::string_view name) {
    return index_folder(data_dir) / fmt::format("{}{}", name, index_extension);
}

sqlite::schema index_schema() {
    static const std::string tables = fmt::format(
        "CREATE TABLE documents (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE,"
        "    version BLOB NOT NULL, selection BLOB, attributes TEXT);"
        "CREATE INDEX present ON documents (id) WHERE attributes IS NOT NULL;"
        "CREATE VIRTUAL TABLE words USING fts5 (id, title, body, content = '', tokenize = '{}')",
        tokenizer);
    return {.format = 1, .create = tables};
}

}  // namespace penstock::search
