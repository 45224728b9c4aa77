#include "platform/store/layered_table.hpp"

#include <algorithm>
#include <array>
#include <deque>
#include <utility>
#include <vector>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "platform/store/recent_entries.hpp"
#include "platform/store/sorted_run.hpp"
#include "record/varint.hpp"

namespace penstock::sqlite {
namespace {

constexpr std::size_t shard_count = 256;
/// A run is merged with those above it when they hold this many times its bytes.
constexpr std::size_t merge_ratio = 3;
/// How many bytes may be merged for each that is written. It spreads the merges over the writes.
constexpr std::int64_t merge_pace = 8;

/// A run's row number, where layer 0 is the shard's oldest. Its blocks follow, each at this plus
/// its last hash, so SQLite's tree is the index of every run.
std::int64_t place_of(std::size_t shard, std::size_t layer) {
    return static_cast<std::int64_t>((shard << 52U) + (layer << 32U));
}

}  // namespace

class layered_table::layers {
public:
    layers(database& connection, const layered_options& options)
        : connection_(connection), options_(options) {
        auto seed = connection.prepare("SELECT seed FROM hashing");
        for (auto rows = seed(); rows.next();) {
            seed_ = static_cast<std::uint64_t>(rows.integer(0));
        }
        auto runs = connection.prepare("SELECT place >> 52, size, filter FROM runs ORDER BY place");
        for (auto rows = runs(); rows.next();) {
            shards_.at(rows.integer(0))
                .runs.push_back(
                    {static_cast<std::size_t>(rows.integer(1)), std::string(rows.text(2))});
        }
        auto journal = connection.prepare("SELECT rowid, entries FROM journal ORDER BY rowid");
        std::size_t size = 0;
        for (auto rows = journal(); rows.next();) {
            last_row_ = rows.integer(0);
            size += rows.text(1).size();
            remember(rows.text(1));
        }
        // The turns start anew, so a process that is restarted often might never finish a round.
        unflushed_ = size >= options.journal_size ? size : 0;
    }

    void find(std::span<const std::string> keys, const visitor& visit) {
        std::vector<std::pair<location, std::size_t>> places;
        places.reserve(keys.size());
        for (const auto& each : keys) {
            places.emplace_back(locate(each), places.size());
        }
        // In the order of the file, neighbours share filters and the inner pages of SQLite's tree.
        std::ranges::sort(places);
        for (const auto& [where, index] : places) {
            const auto& recent = shards_.at(where.first).recent;
            if (const auto value = recent.find(where.second, keys[index]); !value.empty()) {
                visit(index, value);
            } else {
                find_in_runs(where, keys[index], index, visit);
            }
        }
    }

    void write(std::string_view entries) {
        append_.run(++last_row_, blob{entries});
        remember(entries);
        const auto turn = std::max<std::size_t>(options_.journal_size / shard_count, 1);
        unflushed_ = std::min(unflushed_ + entries.size(), turn * shard_count);
        for (; unflushed_ >= turn; unflushed_ -= turn) {
            flush_next();
        }
        // Only a shard that has a new run can be due, and they get those in turn.
        next_to_merge_ = std::max(next_to_merge_, next_to_flush_ - shard_count);
        auto allowance = merge_pace * std::ssize(entries);
        while (next_to_merge_ < next_to_flush_ && allowance > 0) {
            allowance -= static_cast<std::int64_t>(merge_if_due(next_to_merge_++ % shard_count));
        }
    }

private:
    struct run {
        /// Of its blocks, in bytes.
        std::size_t size = 0;
        std::string filter;
    };

    struct shard_state {
        /// Oldest first.
        std::vector<run> runs;
        recent_entries recent;
        /// The runs have all that the journal holds for it, up to this row.
        std::int64_t flushed_through = 0;
    };

    /// A shard, and a hash.
    using location = std::pair<std::uint32_t, std::uint32_t>;

    location locate(std::string_view key) const {
        const auto hash = XXH3_64bits_withSeed(key.data(), key.size(), seed_);
        return {static_cast<std::uint32_t>((hash >> 32U) % shard_count),
                static_cast<std::uint32_t>(hash)};
    }

    void find_in_runs(location where, std::string_view key, std::size_t index,
                      const visitor& visit) {
        const auto [shard, hash] = where;
        const auto& runs = shards_.at(shard).runs;
        for (auto layer = runs.size(); layer-- > 0;) {
            if (!filter_admits(runs[layer].filter, hash)) {
                continue;
            }
            auto rows = read_blocks_(place_of(shard, layer) + hash, place_of(shard, layer + 1));
            if (const auto value = rows.next() ? find_in_block(rows.text(0), hash, key) : "";
                !value.empty()) {
                visit(index, value);
                return;
            }
        }
    }

    void remember(std::string_view entries) {
        for (varint_reader in(entries); !in.at_end();) {
            const auto key = in.sized();
            const auto [shard, hash] = locate(key);
            shards_.at(shard).recent.put({hash, key, in.sized()});
        }
    }

    /// A row that stays in the journal after some of it was flushed does no harm when it is read
    /// again: all later writes of its keys are in the journal too.
    void flush_next() {
        const auto number = next_to_flush_++ % shard_count;
        auto& shard = shards_.at(number);
        add_run(number, std::exchange(shard.recent, {}).sorted());
        shard.flushed_through = last_row_;
        trim_.run(shards_.at(next_to_flush_ % shard_count).flushed_through);
    }

    /// Returns the bytes that it has read.
    std::size_t merge_if_due(std::size_t shard) {
        const auto& runs = shards_.at(shard).runs;
        auto lowest = runs.size();
        std::size_t merged = 0;
        for (std::size_t layer = runs.size(), above = 0; layer-- > 0; above += runs[layer].size) {
            // Runs that ought to be of one size differ by chance, hence the allowance of a fifth.
            if (5 * above >= 4 * merge_ratio * runs[layer].size) {
                lowest = layer;
                merged = above + runs[layer].size;
            }
        }
        if (merged > 0) {
            merge(shard, lowest);
        }
        return merged;
    }

    /// Replaces the shard's runs from `lowest` up with one.
    void merge(std::size_t shard, std::size_t lowest) {
        auto& runs = shards_.at(shard).runs;
        std::deque<std::string> blocks;
        std::vector<run_entry> entries;
        for (auto layer = runs.size(); layer-- > lowest;) {
            std::vector<run_entry> older;
            for (auto rows = read_blocks_(place_of(shard, layer), place_of(shard, layer + 1));
                 rows.next();) {
                read_block(blocks.emplace_back(rows.text(0)), older);
            }
            const auto newer = std::exchange(entries, {});
            entries.reserve(newer.size() + older.size());
            std::ranges::merge(newer, older, std::back_inserter(entries), {}, &run_entry::hash,
                               &run_entry::hash);
        }
        drop_shadowed(entries);
        if (lowest == 0) {  // Higher up, dropping a value would uncover an older one.
            std::erase_if(entries,
                          [&](const auto& each) { return options_.is_obsolete(each.value); });
        }
        remove_blocks_.run(place_of(shard, lowest), place_of(shard, runs.size()));
        remove_runs_.run(place_of(shard, lowest), place_of(shard, runs.size()));
        runs.resize(lowest);
        add_run(shard, entries);
    }

    void add_run(std::size_t shard, std::span<const run_entry> entries) {
        if (entries.empty()) {
            return;
        }
        auto& runs = shards_.at(shard).runs;
        const auto place = place_of(shard, runs.size());
        run made{.filter =
                     entries.size() > options_.largest_filtered_run ? "" : make_filter(entries)};
        for (auto rest = entries; !rest.empty();) {
            const auto block = take_block(rest);
            const auto last_hash = entries[entries.size() - rest.size() - 1].hash;
            add_block_.run(place + last_hash, blob{block});
            made.size += block.size();
        }
        add_run_.run(place, static_cast<std::int64_t>(made.size), blob{made.filter});
        runs.push_back(std::move(made));
    }

    database& connection_;
    const layered_options& options_;
    statement append_ = connection_.prepare("INSERT INTO journal (rowid, entries) VALUES (?, ?)");
    statement trim_ = connection_.prepare("DELETE FROM journal WHERE rowid <= ?");
    statement add_run_ = connection_.prepare("INSERT INTO runs VALUES (?, ?, ?)");
    statement add_block_ = connection_.prepare("INSERT INTO blocks VALUES (?, ?)");
    statement read_blocks_ = connection_.prepare(
        "SELECT entries FROM blocks WHERE place >= ? AND place < ? ORDER BY place");
    statement remove_runs_ = connection_.prepare("DELETE FROM runs WHERE place >= ? AND place < ?");
    statement remove_blocks_ =
        connection_.prepare("DELETE FROM blocks WHERE place >= ? AND place < ?");

    /// Each file has its own, so that no sender can choose keys that collide.
    std::uint64_t seed_ = 0;
    std::array<shard_state, shard_count> shards_;
    /// These count on through the rounds. An earlier process may have left any shard to be merged.
    std::size_t next_to_flush_ = shard_count;
    std::size_t next_to_merge_ = 0;
    std::int64_t last_row_ = 0;
    /// The bytes written for which no shard has had its turn.
    std::size_t unflushed_ = 0;
};

void layered_table::batch::put(std::string_view key, std::string_view value) {
    write_sized(entries_, key);
    write_sized(entries_, value);
}

layered_table::layered_table(database& connection, layered_options options)
    : connection_(connection), options_(std::move(options)) {}

layered_table::~layered_table() = default;

void layered_table::find(std::span<const std::string> keys, const visitor& visit) {
    loaded().find(keys, visit);
}

void layered_table::write(const batch& entries) {
    if (!entries.entries_.empty()) {
        loaded().write(entries.entries_);
    }
}

void layered_table::forget() {
    layers_.reset();
}

layered_table::layers& layered_table::loaded() {
    if (!layers_) {
        layers_ = std::make_unique<layers>(connection_, options_);
    }
    return *layers_;
}

}  // namespace penstock::sqlite
