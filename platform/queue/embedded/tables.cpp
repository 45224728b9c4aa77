#include "platform/queue/embedded/tables.hpp"

#include <fmt/core.h>

#include "platform/queue/log_id.hpp"
#include "record/varint.hpp"

namespace penstock::embedded {
namespace {

constexpr sqlite::schema tables{.format = 1, .create = R"(
    CREATE TABLE topics (
        number INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, log INTEGER NOT NULL,
        first INTEGER NOT NULL DEFAULT 0);
    CREATE TABLE commits (
        topic INTEGER, reader TEXT, next INTEGER NOT NULL,
        PRIMARY KEY (topic, reader)) WITHOUT ROWID;
    CREATE TABLE chunks (
        key INTEGER PRIMARY KEY, first INTEGER NOT NULL, timestamp INTEGER NOT NULL,
        messages BLOB NOT NULL))"};

/// Each page costs system calls on its way to the disk, but even a tiny commit writes whole ones.
constexpr std::int64_t page_size = 16 << 10;
constexpr std::size_t chunk_size = 256 << 10;
/// Free pages that are kept for reuse, and also the most that one transaction drops.
constexpr std::int64_t spare_pages = (16 << 20) / page_size;

/// A chunk's key is its topic and the offset after it, in one integer: the table needs no index.
std::int64_t chunk_key(const topic_identity& topic, std::int64_t end) {
    constexpr int offset_bits = 47;
    return (topic.number << offset_bits) + end;
}

void write_message(std::string& out, const message& item) {
    write_varints(out, {item.value ? 1 : 0, std::ssize(item.headers)});
    write_sized(out, item.key);
    if (item.value) {
        write_sized(out, item.value->view());
    }
    for (const auto& each : item.headers) {
        write_sized(out, each.name);
        write_sized(out, each.value);
    }
}

message read_message(varint_reader& in) {
    const bool has_value = in.number() != 0;
    const auto headers = in.number();
    message item{.key = std::string(in.sized())};
    if (has_value) {
        item.value.emplace(std::string(in.sized()));
    }
    item.headers.reserve(headers);
    for (std::int64_t i = 0; i < headers; ++i) {
        item.headers.push_back({std::string(in.sized()), std::string(in.sized())});
    }
    return item;
}

}  // namespace

table_writer::table_writer(const std::filesystem::path& file)
    : connection_(file, tables),
      insert_chunk_(connection_.prepare("INSERT INTO chunks VALUES (?, ?, ?, ?)")),
      delete_chunks_(connection_.prepare("DELETE FROM chunks WHERE key > ? AND key <= ?")),
      save_first_(connection_.prepare("UPDATE topics SET first = ? WHERE number = ?")),
      save_commit_(connection_.prepare("INSERT OR REPLACE INTO commits VALUES (?, ?, ?)")) {
    if (pragma("page_size") != page_size) {
        // The file is new. Its page size cannot change while it has a write-ahead log.
        connection_.execute(
            fmt::format("PRAGMA journal_mode = DELETE; PRAGMA page_size = {}; VACUUM;"
                        "PRAGMA journal_mode = WAL",
                        page_size));
    }
}

std::vector<std::string> table_writer::topic_names() {
    std::vector<std::string> names;
    auto query = connection_.prepare("SELECT name FROM topics");
    for (auto rows = query(); rows.next();) {
        names.emplace_back(rows.text(0));
    }
    return names;
}

topic_identity table_writer::find_or_create(const std::string& name) {
    connection_.prepare("INSERT OR IGNORE INTO topics (name, log) VALUES (?, ?)")
        .run(name, new_log_id());
    auto query = connection_.prepare("SELECT number, log FROM topics WHERE name = ?");
    auto row = query(name);
    row.next();
    return {.number = row.integer(0), .log = row.integer(1)};
}

topic_extent table_writer::load(const topic_identity& topic) {
    // When every chunk is freed, `first` alone remembers where the offsets go on.
    auto bounds = connection_.prepare(
        "SELECT first, coalesce((SELECT max(key) - ?2 FROM chunks WHERE key > ?2 AND key < ?3),"
        " first) FROM topics WHERE number = ?1");
    auto row = bounds(topic.number, chunk_key(topic, 0), chunk_key({topic.number + 1}, 0));
    row.next();
    topic_extent extent{.first = row.integer(0), .end = row.integer(1)};

    auto commits = connection_.prepare("SELECT reader, next FROM commits WHERE topic = ?");
    for (auto rows = commits(topic.number); rows.next();) {
        extent.commits.emplace(rows.text(0), rows.integer(1));
    }
    return extent;
}

void table_writer::append(const topic_identity& topic, std::int64_t offset,
                          std::span<const message> messages) {
    const auto timestamp = milliseconds_of(wall_now());
    for (auto next = messages.begin(); next != messages.end();) {
        const auto first = offset;
        chunk_.clear();
        for (; next != messages.end() && chunk_.size() < chunk_size; ++next, ++offset) {
            write_message(chunk_, *next);
        }
        insert_chunk_.run(chunk_key(topic, offset), first, timestamp, sqlite::blob{chunk_});
    }
    if (chunk_.capacity() > 4 * chunk_size) {
        std::string().swap(chunk_);
    }
}

std::int64_t table_writer::start_of_last(const topic_identity& topic, std::size_t bytes) {
    auto sizes = connection_.prepare(
        "SELECT first, length(messages) FROM chunks WHERE key > ? AND key < ? ORDER BY key DESC");
    std::size_t total = 0;
    for (auto rows = sizes(chunk_key(topic, 0), chunk_key({topic.number + 1}, 0)); rows.next();) {
        total += rows.integer(1);
        if (total >= bytes) {
            return rows.integer(0);
        }
    }
    return 0;
}

void table_writer::save(const topic_identity& topic, const topic_extent& extent) {
    for (const auto& [group, next] : extent.commits) {
        save_commit_.run(topic.number, group, next);
    }
    save_first_.run(extent.first, topic.number);
    delete_chunks_.run(chunk_key(topic, 0), chunk_key(topic, extent.first));
}

bool table_writer::shrink() {
    // Dropping a page may mean moving a used one, so it waits until those are the minority.
    const auto free = pragma("freelist_count");
    const auto used = pragma("page_count") - free;
    if (free < used + spare_pages) {
        return false;
    }
    connection_.execute(fmt::format("PRAGMA incremental_vacuum({})", spare_pages));
    return true;
}

void table_writer::truncate() {
    connection_.execute("PRAGMA wal_checkpoint(TRUNCATE)");
}

std::int64_t table_writer::pragma(const std::string& name) {
    auto query = connection_.prepare("PRAGMA " + name);
    auto row = query();
    row.next();
    return row.integer(0);
}

table_reader::table_reader(const std::filesystem::path& file)
    : connection_(file, tables, sqlite::access::read_only),
      select_chunks_(connection_.prepare("SELECT first, timestamp, messages FROM chunks"
                                         " WHERE key > ? AND key <= ? ORDER BY key")) {}

void table_reader::read(const topic_identity& topic, std::int64_t from, std::int64_t end,
                        const std::function<bool(delivery&&)>& take) {
    bool wanted = true;
    auto rows = select_chunks_(chunk_key(topic, from), chunk_key(topic, end));
    while (wanted && rows.next()) {
        place at{
            .log = topic.log, .layout = 1, .offset = rows.integer(0), .timestamp = rows.integer(1)};
        for (varint_reader in(rows.text(2)); !in.at_end(); ++at.offset) {
            auto content = read_message(in);
            if (at.offset >= from) {
                wanted = take({std::move(content), at}) && wanted;
            }
        }
    }
}

}  // namespace penstock::embedded
