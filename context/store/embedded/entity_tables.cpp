#include "context/store/embedded/entity_tables.hpp"

#include <limits>
#include <set>

#include "context/model/entity_codec.hpp"

namespace penstock::context::embedded {
namespace {

/// Queries see a row until `shown_until`, which their indexes hold so that counting and skipping
/// read no row. `pending_revision` is null unless changes are pending. `terms` has the entries of
/// all the indexes in `value_indexes`.
constexpr sqlite::schema tables{.format = 1, .create = R"(
    CREATE TABLE entities (
        number INTEGER PRIMARY KEY,
        tenant TEXT NOT NULL, id TEXT NOT NULL, type TEXT NOT NULL, path TEXT NOT NULL,
        created INTEGER NOT NULL, shown_until INTEGER NOT NULL,
        purge_at INTEGER, pending_revision INTEGER,
        stamp TEXT NOT NULL, content BLOB NOT NULL, notes BLOB NOT NULL);
    CREATE UNIQUE INDEX by_key ON entities (tenant, id, type, path);
    CREATE INDEX by_creation ON entities (tenant, created, shown_until);
    CREATE INDEX by_type ON entities (tenant, type, created, shown_until);
    CREATE INDEX by_path ON entities (tenant, path, created, shown_until);
    CREATE INDEX by_expiry ON entities (purge_at) WHERE purge_at IS NOT NULL;
    CREATE INDEX by_pending ON entities (pending_revision) WHERE pending_revision IS NOT NULL;
    CREATE VIRTUAL TABLE places USING rtree (entity, south, north, west, east);
    CREATE TABLE value_indexes (
        number INTEGER PRIMARY KEY, tenant TEXT NOT NULL, spec BLOB NOT NULL,
        is_ready INTEGER NOT NULL DEFAULT 0, UNIQUE (tenant, spec));
    CREATE TABLE terms (
        value_index INTEGER, term BLOB, created INTEGER, entity INTEGER,
        PRIMARY KEY (value_index, term, created, entity)) WITHOUT ROWID)"};

/// Long work is done in steps of this size, so that saves get their turn in between.
constexpr std::int64_t rows_per_step = 500;

instant shown_until(const stored_entity& subject) {
    if (!subject.exists) {
        return std::numeric_limits<instant>::min();
    }
    return end_of(subject.content).value_or(std::numeric_limits<instant>::max());
}

std::string encode_notes(const stored_entity& subject) {
    std::string out;
    write_varints(out, {subject.exists ? 1 : 0, subject.revision, subject.expires ? 1 : 0,
                        subject.expires.value_or(0)});
    write_sized(out, subject.correlator);
    write_sized(out, subject.fences);
    for (const auto& each : subject.pending) {
        write_sized(out, each);
    }
    return out;
}

/// From the columns `stamp`, `content` and `notes`.
stored_entity read_row(const sqlite::statement::rows& row) {
    stored_entity found{.content = decode_content(row.text(1)),
                        .receipt = std::string(row.text(0))};
    varint_reader in(row.text(2));
    found.exists = in.number() != 0;
    found.revision = in.number();
    const bool expires = in.number() != 0;
    if (const auto at = in.number(); expires) {
        found.expires = at;
    }
    found.correlator = in.sized();
    found.fences = in.sized();
    while (!in.at_end()) {
        found.pending.emplace_back(in.sized());
    }
    return found;
}

/// The parameters that inserting and updating share are numbers 1 to 5.
void bind_state(sqlite::statement& target, const entity_row& row) {
    const auto& subject = *row.subject;
    target.bind(1, row.stamp);
    target.bind(2, sqlite::blob{row.content});
    target.bind(3, sqlite::blob{row.notes});
    target.bind(4, nullptr);
    target.bind(5, nullptr);
    if (!subject.pending.empty()) {
        target.bind(5, subject.revision);
    }
    if (subject.expires) {
        target.bind(4, *subject.expires);
    }
}

}  // namespace

sqlite::database open_entity_file(const std::filesystem::path& file, sqlite::access mode) {
    return {file, tables, mode};
}

entity decode_content(std::string_view stored) {
    varint_reader in(stored);
    return read_stored_entity(in);
}

entity_loader::entity_loader(sqlite::database& connection)
    : by_key_(connection.prepare("SELECT stamp, content, notes FROM entities INDEXED BY by_key "
                                 "WHERE tenant = ? AND id = ? AND path = ? AND type = ?")),
      by_id_(connection.prepare("SELECT stamp, content, notes FROM entities INDEXED BY by_key "
                                "WHERE tenant = ? AND id = ? AND path = ?")),
      by_number_(connection.prepare("SELECT content FROM entities WHERE number = ?")) {}

std::vector<stored_entity> entity_loader::load(const std::string& tenant,
                                               std::span<const entity_key> keys) {
    std::vector<stored_entity> all;
    std::set<entity_key> seen;
    for (const auto& [id, type, path] : keys) {
        auto rows = type.empty() ? by_id_(tenant, id, path) : by_key_(tenant, id, path, type);
        while (rows.next()) {
            if (auto found = read_row(rows); seen.insert(found.content.key).second) {
                all.push_back(std::move(found));
            }
        }
    }
    return all;
}

entity entity_loader::content_of(std::int64_t number) {
    auto rows = by_number_(number);
    return decode_content(rows.next() ? rows.text(0) : "");
}

entity_row::entity_row(const stored_entity& source)
    : subject(&source), notes(encode_notes(source)), stamp(std::to_string(unique_now())) {
    write_stored(content, source.content);
    if (const auto shape = source.exists ? geo::shape_of(source.content) : std::nullopt) {
        place = shape->bounds();
    }
}

entity_writer::entity_writer(sqlite::database& connection)
    : connection_(connection),
      loader_(connection),
      select_indexes_(
          connection.prepare("SELECT number, spec FROM value_indexes WHERE tenant = ?")),
      select_(connection.prepare(
          "SELECT number, stamp, created, shown_until FROM entities INDEXED BY by_key "
          "WHERE tenant = ? AND id = ? AND type = ? AND path = ?")),
      insert_(connection.prepare(
          "INSERT INTO entities (stamp, content, notes, purge_at, pending_revision, tenant, id, "
          "type, path, created, shown_until) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")),
      update_(connection.prepare("UPDATE entities SET stamp = ?, content = ?, notes = ?, "
                                 "purge_at = ?, pending_revision = ? WHERE number = ?")),
      update_times_(
          connection.prepare("UPDATE entities SET created = ?, shown_until = ? WHERE number = ?")),
      insert_term_(connection.prepare("INSERT OR IGNORE INTO terms VALUES (?, ?, ?, ?)")),
      delete_term_(connection.prepare(
          "DELETE FROM terms WHERE value_index = ? AND term = ? AND created = ? AND entity = ?")),
      insert_place_(connection.prepare("REPLACE INTO places VALUES (?, ?, ?, ?, ?)")),
      delete_place_(connection.prepare("DELETE FROM places WHERE entity = ?")) {}

std::vector<entity_writer::index> entity_writer::indexes_of(const std::string& tenant) {
    std::vector<index> all;
    for (auto rows = select_indexes_(tenant); rows.next();) {
        all.push_back({rows.integer(0), decode_index_spec(rows.text(1))});
    }
    return all;
}

bool entity_writer::write(const std::string& tenant, const entity_row& row,
                          std::span<const index> indexes) {
    const auto& next = row.subject->content;
    const auto& [id, type, path] = next.key;
    const auto until = shown_until(*row.subject);
    std::int64_t number = 0;
    std::string stamp;
    bool has_same_times = false;
    if (auto held = select_(tenant, id, type, path); held.next()) {
        number = held.integer(0);
        stamp = held.text(1);
        has_same_times = held.integer(2) == next.created && held.integer(3) == until;
    }
    if (stamp != row.subject->receipt) {
        return false;
    }

    if (stamp.empty()) {
        bind_state(insert_, row);
        insert_.bind(6, tenant);
        insert_.bind(7, id);
        insert_.bind(8, type);
        insert_.bind(9, path);
        insert_.bind(10, next.created);
        insert_.bind(11, until);
        insert_.run();
        number = connection_.last_row_id();
        move_terms(number, nullptr, &next, indexes);
    } else {
        if (!indexes.empty()) {
            const auto before = loader_.content_of(number);
            move_terms(number, &before, &next, indexes);
        }
        bind_state(update_, row);
        update_.bind(6, number);
        update_.run();
        // Naming these columns rewrites three indexes, also if their values stay.
        if (!has_same_times) {
            update_times_.run(next.created, until, number);
        }
    }
    set_place(number, row.place);
    return true;
}

void entity_writer::move_terms(std::int64_t number, const entity* from, const entity* to,
                               std::span<const index> indexes) {
    const auto run = [&](sqlite::statement& action, const index& target, const entity* subject,
                         const std::vector<std::string>& terms) {
        for (const auto& term : terms) {
            action.run(target.number, sqlite::blob{term}, subject->created, number);
        }
    };
    const std::vector<std::string> none;
    for (const auto& each : indexes) {
        const auto before = from == nullptr ? none : terms_of(*from, each.spec);
        const auto after = to == nullptr ? none : terms_of(*to, each.spec);
        if (from == nullptr || to == nullptr || from->created != to->created || before != after) {
            run(delete_term_, each, from, before);
            run(insert_term_, each, to, after);
        }
    }
}

void entity_writer::set_place(std::int64_t number, const std::optional<geo::box>& place) {
    if (!place) {
        delete_place_.run(number);
        return;
    }
    const bool wraps = place->west > place->east;
    insert_place_.bind(1, number);
    insert_place_.bind_real(2, place->south);
    insert_place_.bind_real(3, place->north);
    insert_place_.bind_real(4, wraps ? -180 : place->west);
    insert_place_.bind_real(5, wraps ? 180 : place->east);
    insert_place_.run();
}

bool entity_writer::purge_some(instant limit) {
    std::vector<std::pair<std::int64_t, std::string>> expired;
    auto select = connection_.prepare(
        "SELECT number, tenant FROM entities INDEXED BY by_expiry WHERE purge_at < ? LIMIT ?");
    for (auto rows = select(limit, rows_per_step); rows.next();) {
        expired.emplace_back(rows.integer(0), rows.text(1));
    }
    auto remove = connection_.prepare("DELETE FROM entities WHERE number = ?");
    for (const auto& [number, tenant] : expired) {
        const auto content = loader_.content_of(number);
        move_terms(number, &content, nullptr, indexes_of(tenant));
        set_place(number, std::nullopt);
        remove.run(number);
    }
    return std::ssize(expired) == rows_per_step;
}

entity_writer::index entity_writer::add_index(const std::string& tenant, const index_spec& spec) {
    const auto stored = encode(spec);
    auto insert = connection_.prepare(
        "INSERT INTO value_indexes (tenant, spec) VALUES (?, ?) "
        "ON CONFLICT DO UPDATE SET is_ready = is_ready RETURNING number");
    index added{.spec = spec};
    for (auto rows = insert(tenant, sqlite::blob{stored}); rows.next();) {
        added.number = rows.integer(0);
    }
    return added;
}

bool entity_writer::fill_some(const std::string& tenant, const index& target,
                              entity_key& position) {
    auto select = connection_.prepare(
        "SELECT number, content FROM entities INDEXED BY by_key "
        "WHERE tenant = ? AND (id, type, path) >= (?, ?, ?) ORDER BY id, type, path LIMIT ?");
    const auto [id, type, path] = position;
    std::int64_t count = 0;
    for (auto rows = select(tenant, id, type, path, rows_per_step); rows.next(); ++count) {
        auto content = decode_content(rows.text(1));
        move_terms(rows.integer(0), nullptr, &content, {&target, 1});
        position = std::move(content.key);
    }
    if (count < rows_per_step) {
        connection_.prepare("UPDATE value_indexes SET is_ready = 1 WHERE number = ?")
            .run(target.number);
    }
    return count == rows_per_step;
}

}  // namespace penstock::context::embedded
