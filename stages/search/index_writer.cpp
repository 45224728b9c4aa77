#include "stages/search/index_writer.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <map>
#include <mutex>
#include <numbers>
#include <vector>

#include <fmt/core.h>

#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "stages/search/index_file.hpp"
#include "stages/search/words.hpp"

namespace penstock::search {
namespace {

/// Patches can make a document grow without end. SQLite refuses a value of 1 GB, and that would
/// fail the whole transaction, every time.
constexpr std::size_t largest_document = 256UL * 1024 * 1024;
/// Pipelines that share an index wait for each other's turns.
constexpr duration longest_turn = std::chrono::seconds(2);
/// It counts as overloaded for this long after it has handed records back.
constexpr duration overload_time = std::chrono::minutes(1);

/// A document's attributes, and the text in them as the tokenizer gets it.
struct content {
    std::string attributes;
    std::string title;
    std::string body;

    static std::shared_ptr<const content> of(std::string attributes, const selection& chosen) {
        if (attributes.size() > largest_document) {
            throw bad_input(fmt::format("the attributes have {}; a search index takes up to {}",
                                        show_size(attributes.size()), show_size(largest_document)));
        }
        auto title = for_tokenizer(chosen.title_of(json_view(attributes)));
        auto body = for_tokenizer(chosen.body_of(json_view(attributes)));
        return std::make_shared<content>(
            content{std::move(attributes), std::move(title), std::move(body)});
    }
};

bool same_words(const content* a, const content* b) {
    return a != nullptr && b != nullptr && a->title == b->title && a->body == b->body;
}

/// A call's size does not bound its work: the smallest delete may have megabytes of words to
/// remove. The rest of the timeout is for the commit, and for the calls of other pipelines.
duration time_for(const stage_call& call) {
    return call.timeout > duration::zero() ? std::min(call.timeout / 4, longest_turn)
                                           : longest_turn;
}

}  // namespace

/// What the index holds for one id.
struct index_writer::document {
    /// Empty for an id that is new.
    std::optional<std::int64_t> number;
    /// For an id that is new, the lowest version that there is.
    version held{.epoch = std::numeric_limits<std::int64_t>::min()};
    /// Null for a tombstone, and for an id that is new.
    std::shared_ptr<const content> current;

    /// Changes nothing if it throws.
    outcome apply(const record& item, const selection& chosen) {
        check_id(item.id);
        const auto arrived = follow(held, item.version);
        if (arrived < held) {
            return outcome::superseded();
        }
        if (item.op == operation::put) {
            current = content::of(std::string(item.attributes.view().text()), chosen);
        } else if (item.op == operation::patch) {
            const json_view base(current ? std::string_view(current->attributes) : "{}");
            current = content::of(json_merge(base, item.attributes.view()), chosen);
        } else {
            current = nullptr;
        }
        held = arrived;
        return {};
    }
};

std::shared_ptr<index_writer> index_writer::shared(const std::filesystem::path& file) {
    static std::mutex mutex;
    static std::map<std::filesystem::path, std::weak_ptr<index_writer>> writers;
    const std::scoped_lock lock(mutex);
    auto& known = writers[std::filesystem::weakly_canonical(std::filesystem::absolute(file))];
    auto writer = known.lock();
    if (!writer) {
        writer = std::make_shared<index_writer>(file);
        known = writer;
    }
    return writer;
}

index_writer::index_writer(const std::filesystem::path& file)
    : connection_(file, index_schema()),
      find_(connection_.prepare("SELECT number FROM documents WHERE id = ?")),
      load_(connection_.prepare(
          "SELECT version, selection, attributes FROM documents WHERE number = ?")),
      insert_(connection_.prepare("INSERT INTO documents (id, version, selection, attributes) "
                                  "VALUES (?, ?, ?, nullif(?, ''))")),
      update_(connection_.prepare("UPDATE documents SET version = ?, selection = ?, "
                                  "attributes = nullif(?, '') WHERE number = ?")),
      add_words_(
          connection_.prepare("INSERT INTO words (rowid, id, title, body) VALUES (?, ?, ?, ?)")),
      remove_words_(connection_.prepare(
          "INSERT INTO words (words, rowid, id, title, body) VALUES ('delete', ?, ?, ?, ?)")),
      commits_(connection_, "search-index") {
    // 16 MiB, so that a large transaction does not push out the pages of the ids again and again.
    commits_.run([this] { connection_.execute("PRAGMA cache_size = -16384"); });
}

void index_writer::write(stage_call call, selection chosen, callback<stage_call> done) {
    auto owned = std::make_shared<stage_call>(std::move(call));
    commits_.submit([this, owned, chosen = std::move(chosen)] { write_batch(*owned, chosen); },
                    [owned, done = std::move(done)](const outcome& committed) mutable {
                        if (!committed.ok()) {
                            std::ranges::fill(owned->outcomes, committed);
                        }
                        done(std::move(*owned));
                    });
}

void index_writer::write_batch(stage_call& call, const selection& chosen) {
    const auto began = std::chrono::steady_clock::now();
    std::map<std::string_view, std::vector<std::size_t>> by_id;
    for (std::size_t i = 0; i < call.records.size(); ++i) {
        by_id[call.records[i].id].push_back(i);
    }
    // FTS5 writes out a segment whenever a row's number is lower than the one before, so the ids
    // go in the order of their numbers. New ones, which get the highest, go last.
    constexpr auto last = std::numeric_limits<std::int64_t>::max();
    std::multimap<std::int64_t, std::span<const std::size_t>> by_number;
    for (const auto& [id, places] : by_id) {
        auto row = find_(id);
        by_number.emplace(row.next() ? row.integer(0) : last, places);
    }
    std::vector<std::pair<std::int64_t, std::span<const std::size_t>>> order(by_number.begin(),
                                                                             by_number.end());
    if (began < overloaded_until_) {
        // Otherwise it would always be the same ids that there is no time for. Steps of the golden
        // ratio come near every place soon, whatever the number of ids.
        start_ = std::fmod(start_ + std::numbers::phi, 1);
        const auto skipped =
            static_cast<std::ptrdiff_t>(start_ * static_cast<double>(order.size()));
        std::ranges::rotate(order, order.begin() + skipped);
    }
    bool is_late = false;
    for (const auto& [number, places] : order) {
        if (is_late) {
            overloaded_until_ = began + overload_time;
            for (const auto place : places) {
                call.outcomes[place] = outcome::unavailable("the index is busy with other records");
            }
        } else {
            write_id(call, places, number == last ? document() : load(number), chosen);
            is_late = std::chrono::steady_clock::now() >= began + time_for(call);
        }
    }
}

void index_writer::write_id(stage_call& call, std::span<const std::size_t> places,
                            const document& before, const selection& chosen) {
    auto after = before;
    bool changed = false;
    for (const auto place : places) {
        try {
            call.outcomes[place] = after.apply(call.records[place], chosen);
        } catch (const std::runtime_error& fault) {
            call.outcomes[place] = outcome::failed(fault.what());
        }
        changed = changed || call.outcomes[place].ok();
    }
    if (changed) {
        const auto& id = call.records[places.front()].id;
        store_words(store_row(id, after, chosen), id, before, after);
    }
}

index_writer::document index_writer::load(std::int64_t number) {
    auto row = load_(number);
    if (!row.next()) {
        return {};
    }
    varint_reader stored_version(row.text(0));
    document found{.number = number, .held = read_version(stored_version)};
    if (!row.is_null(2)) {
        found.current = content::of(std::string(row.text(2)), selection::decode(row.text(1)));
    }
    return found;
}

std::int64_t index_writer::store_row(std::string_view id, const document& state,
                                     const selection& chosen) {
    std::string held;
    write_version(held, state.held);
    const auto selected = state.current ? chosen.encode() : "";
    const auto attributes = state.current ? std::string_view(state.current->attributes) : "";
    if (state.number) {
        update_.run(sqlite::blob{held}, sqlite::blob{selected}, attributes, *state.number);
        return *state.number;
    }
    insert_.run(id, sqlite::blob{held}, sqlite::blob{selected}, attributes);
    return connection_.last_row_id();
}

void index_writer::store_words(std::int64_t number, std::string_view id, const document& before,
                               const document& after) {
    if (same_words(before.current.get(), after.current.get())) {
        return;
    }
    const auto id_words = for_tokenizer(id);
    if (before.current) {
        remove_words_.run(number, id_words, before.current->title, before.current->body);
    }
    if (after.current) {
        add_words_.run(number, id_words, after.current->title, after.current->body);
    }
}

}  // namespace penstock::search
