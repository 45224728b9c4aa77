#include "stages/search/index_reader.hpp"

#include <algorithm>
#include <limits>

#include <fmt/core.h>

#include "platform/options/node.hpp"
#include "platform/options/option_types.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"
#include "record/version.hpp"
#include "stages/search/index_file.hpp"
#include "stages/search/selection.hpp"
#include "stages/search/words.hpp"

namespace penstock::search {
namespace {

std::int64_t single_number(sqlite::statement::rows rows) {
    return rows.next() ? rows.integer(0) : 0;
}

std::int64_t as_parameter(std::size_t count) {
    return static_cast<std::int64_t>(
        std::min<std::size_t>(count, std::numeric_limits<std::int64_t>::max()));
}

sqlite::database open_index(const std::filesystem::path& data_dir, std::string_view name) {
    const auto known = index_names(data_dir);
    if (std::ranges::find(known, name) == known.end()) {
        throw unknown_index(
            fmt::format("there is no index \"{}\" in {}{}", excerpt(name), data_dir.string(),
                        known.empty() ? "; run a pipeline with a search_index stage first"
                                      : suggest(name, known)));
    }
    sqlite::database connection(index_file(data_dir, name), index_schema(),
                                sqlite::access::read_only);
    // A writer makes the file a moment before its tables, and may have died in between.
    if (single_number(connection.prepare("SELECT count(*) FROM sqlite_schema")()) == 0) {
        throw unknown_index(fmt::format("the index \"{}\" in {} has not been written yet", name,
                                        data_dir.string()));
    }
    return connection;
}

}  // namespace

std::vector<std::string> index_names(const std::filesystem::path& data_dir) {
    std::vector<std::string> names;
    const auto folder = index_folder(data_dir);
    if (std::filesystem::is_directory(folder)) {
        for (const auto& entry : std::filesystem::directory_iterator(folder)) {
            auto name = entry.path().stem().string();
            if (entry.path().extension() == index_extension && plain_name::allows(name)) {
                names.push_back(std::move(name));
            }
        }
    }
    std::ranges::sort(names);
    return names;
}

index_reader::index_reader(const std::filesystem::path& data_dir, std::string_view name)
    : connection_(open_index(data_dir, name)),
      snippets_(connection_),
      count_all_(connection_.prepare(
          "SELECT count(*) FROM documents INDEXED BY present WHERE attributes IS NOT NULL")),
      page_of_all_(
          connection_.prepare("SELECT number, 0 FROM documents INDEXED BY present "
                              "WHERE attributes IS NOT NULL ORDER BY id LIMIT ? OFFSET ?")),
      count_matches_(connection_.prepare("SELECT count(*) FROM words WHERE words MATCH ?")),
      // The weights are those of the id, the title and the body. bm25() is lower for better.
      page_of_matches_(connection_.prepare(
          "SELECT rowid, -bm25(words, 2, 8, 1) AS score FROM words WHERE words MATCH ? "
          "ORDER BY score DESC, rowid LIMIT ? OFFSET ?")),
      document_(connection_.prepare(
          "SELECT id, version, selection, attributes FROM documents WHERE number = ?")) {}

std::int64_t index_reader::count() {
    return single_number(count_all_());
}

results index_reader::search(std::string_view words, std::size_t limit, std::size_t offset,
                             const highlight& marks, bool with_attributes) {
    const query wanted(words);
    const auto most = as_parameter(limit);
    const auto skipped = as_parameter(offset);
    results found;
    // One transaction, so that the total and the page describe the same moment.
    connection_.transact([&] {
        if (trim(words).empty()) {
            found.total = count();
            found.hits = read_page(page_of_all_(most, skipped), wanted, marks, with_attributes);
        } else if (!wanted.terms().empty()) {
            const auto expression = wanted.all_terms();
            found.total = single_number(count_matches_(expression));
            found.hits = read_page(page_of_matches_(expression, most, skipped), wanted, marks,
                                   with_attributes);
        }
    });
    return found;
}

std::vector<hit> index_reader::read_page(sqlite::statement::rows page, const query& wanted,
                                         const highlight& marks, bool with_attributes) {
    constexpr std::size_t largest_page = 64UL << 20U;
    std::size_t size = 0;
    std::vector<hit> hits;
    while (page.next()) {
        for (auto row = document_(page.integer(0)); row.next();) {
            varint_reader stored_version(row.text(1));
            const auto held = read_version(stored_version);
            const auto chosen = selection::decode(row.text(2));
            const json_view attributes(row.text(3));
            size += with_attributes ? attributes.text().size() : 0;
            if (size > largest_page && !hits.empty()) {
                throw bad_input(fmt::format(
                    "the hits' attributes come to more than {}; lower the limit, or leave them out",
                    show_size(largest_page)));
            }
            hits.push_back({.id = std::string(row.text(0)),
                            .score = page.real(1),
                            .title = one_line(chosen.title_of(attributes)),
                            .snippet = snippets_.make(chosen.body_of(attributes), wanted, marks),
                            .seq = held.number(),
                            .epoch = held.epoch,
                            .attributes = std::string(with_attributes ? attributes.text() : "")});
        }
    }
    return hits;
}

}  // namespace penstock::search
