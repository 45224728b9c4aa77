#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "context/store/embedded/entity_terms.hpp"
#include "context/store/entity_store.hpp"
#include "platform/store/sqlite.hpp"

/// The file of the embedded entity store.
namespace penstock::context::embedded {

sqlite::database open_entity_file(const std::filesystem::path& file, sqlite::access mode);

/// The column `content`.
entity decode_content(std::string_view stored);

/// Reads entities by their keys, on one connection.
class entity_loader {
public:
    explicit entity_loader(sqlite::database& connection);

    /// As `entity_store::load`.
    std::vector<stored_entity> load(const std::string& tenant, std::span<const entity_key> keys);
    /// That of a row that exists.
    entity content_of(std::int64_t number);

private:
    sqlite::statement by_key_;
    sqlite::statement by_id_;
    sqlite::statement by_number_;
};

/// An entity as it is written. Making it is the part of a save that needs no connection.
struct entity_row {
    explicit entity_row(const stored_entity& source);

    const stored_entity* subject;
    std::string notes;
    std::string content;
    std::optional<geo::box> place;
    /// The next receipt.
    std::string stamp;
};

/// All writes to the file. Each call belongs in a transaction.
class entity_writer {
public:
    struct index {
        std::int64_t number = 0;
        index_spec spec;
    };

    explicit entity_writer(sqlite::database& connection);

    /// Also those that are still being filled.
    std::vector<index> indexes_of(const std::string& tenant);

    /// False, and nothing is written, if its receipt is out of date.
    bool write(const std::string& tenant, const entity_row& row, std::span<const index> indexes);

    /// Removes some of what expired before `limit`. False once there is no more.
    bool purge_some(instant limit);

    /// From now on writes keep it up to date. It may be there already.
    index add_index(const std::string& tenant, const index_spec& spec);
    /// Enters some of the entities from `position` on, and moves that. After the last of them it
    /// marks the index as ready, and returns false.
    bool fill_some(const std::string& tenant, const index& target, entity_key& position);

private:
    /// A null entity has no terms.
    void move_terms(std::int64_t number, const entity* from, const entity* to,
                    std::span<const index> indexes);
    void set_place(std::int64_t number, const std::optional<geo::box>& place);

    sqlite::database& connection_;
    entity_loader loader_;
    sqlite::statement select_indexes_;
    sqlite::statement select_;
    sqlite::statement insert_;
    sqlite::statement update_;
    sqlite::statement update_times_;
    sqlite::statement insert_term_;
    sqlite::statement delete_term_;
    sqlite::statement insert_place_;
    sqlite::statement delete_place_;
};

}  // namespace penstock::context::embedded
