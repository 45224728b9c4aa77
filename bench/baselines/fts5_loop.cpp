// The limit that the embedded index is measured against: text inserted straight into FTS5, with the
// index's tokenizer, settings and durability, and nothing else.
//
// Usage: fts5_loop DOCUMENTS DATABASE
// Each line of DOCUMENTS has an id, a title and a text, with a tab between them.

#include <cstddef>
#include <fstream>
#include <stdexcept>
#include <string>
#include <string_view>

#include <fmt/core.h>
#include <sqlite3.h>

#include "bench/program.hpp"

namespace {

constexpr int rows_a_transaction = 10'000;
constexpr int columns = 3;

constexpr auto set_up = R"(
    PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;
    PRAGMA cache_size = -16384;
    CREATE VIRTUAL TABLE words USING fts5 (
        id, title, body, tokenize = 'unicode61 remove_diacritics 2');
    INSERT INTO words (words, rank) VALUES ('hashsize', 16777216), ('automerge', 8))";

void check(int code) {
    if (code != SQLITE_OK && code != SQLITE_DONE) {
        throw std::runtime_error(sqlite3_errstr(code));
    }
}

void insert_line(sqlite3_stmt* insert, std::string_view line) {
    for (int column = 1; column <= columns; ++column) {
        const auto value = line.substr(0, line.find('\t'));
        check(sqlite3_bind_text64(insert, column, value.data(), value.size(), SQLITE_STATIC,
                                  SQLITE_UTF8));
        line.remove_prefix(value.size() < line.size() ? value.size() + 1 : value.size());
    }
    check(sqlite3_step(insert));
    check(sqlite3_reset(insert));
}

/// The handles are never closed: the program's end does that, and costs the baseline no time.
void load(const char* documents, const char* file) {
    check(sqlite3_config(SQLITE_CONFIG_SINGLETHREAD));
    check(sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0));
    sqlite3* database = nullptr;
    check(sqlite3_open(file, &database));
    const auto execute = [&](const char* sql) {
        check(sqlite3_exec(database, sql, nullptr, nullptr, nullptr));
    };
    execute(set_up);
    sqlite3_stmt* insert = nullptr;
    check(sqlite3_prepare_v2(database, "INSERT INTO words VALUES (?, ?, ?)", -1, &insert, nullptr));

    std::ifstream input(documents);
    if (!input) {
        throw std::runtime_error(fmt::format("cannot read {}", documents));
    }
    execute("BEGIN");
    int rows = 0;
    for (std::string line; std::getline(input, line);) {
        insert_line(insert, line);
        if (++rows % rows_a_transaction == 0) {
            execute("COMMIT; BEGIN");
        }
    }
    execute("COMMIT");
}

}  // namespace

int main(int argc, char** argv) {
    const auto* usage = "fts5_loop DOCUMENTS DATABASE";
    return penstock::bench::run_program(argc, argv, 2, usage,
                                        [](auto given) { load(given[0], given[1]); });
}
