#include "context/store/outbox.hpp"

#include <algorithm>
#include <iterator>
#include <mutex>
#include <unordered_set>

#include "context/store/parcel_codec.hpp"
#include "context/store/stores.hpp"
#include "platform/store/group_commit.hpp"

namespace penstock::context {
namespace {

using sqlite::blob;

constexpr sqlite::schema tables{.format = 1, .create = R"(
    CREATE TABLE waiting (
        position INTEGER PRIMARY KEY, id BLOB NOT NULL UNIQUE, lane BLOB NOT NULL,
        subject BLOB NOT NULL, posted INTEGER NOT NULL, failing_since INTEGER,
        content BLOB NOT NULL);
    CREATE INDEX waiting_by_lane ON waiting (lane, position, subject, id);
    CREATE TABLE finished (turn INTEGER PRIMARY KEY, id BLOB NOT NULL UNIQUE))"};

/// Ids are remembered by number and not by age, so that they outlast a long stop after a crash.
constexpr std::int64_t remembered_ids = 100'000;

/// A connection that sees only what is durable, and does not wait for the writer.
class reader {
public:
    explicit reader(const std::filesystem::path& file)
        : connection_(file, tables, sqlite::access::read_only) {}

    parcel_batch read(const parcel_query& wanted) {
        using names = std::unordered_set<std::string_view>;
        const names ids(wanted.except_ids.begin(), wanted.except_ids.end());
        const names subjects(wanted.except_subjects.begin(), wanted.except_subjects.end());
        const auto lane = lane_name(wanted.lane);
        parcel_batch batch;
        std::size_t bytes = 0;
        const std::scoped_lock lock(mutex_);
        for (auto rows = list_(blob{lane}); rows.next();) {
            if (subjects.contains(rows.text(1)) || ids.contains(rows.text(2))) {
                continue;
            }
            if (batch.items.size() >= wanted.count || bytes >= wanted.bytes) {
                batch.has_more = true;
                break;
            }
            auto& next = batch.items.emplace_back(fetch(rows.integer(0)));
            next.content.lane = wanted.lane;
            next.content.subject = rows.text(1);
            next.content.id = rows.text(2);
            bytes += next.size;
        }
        return batch;
    }

    std::vector<lane_report> survey() {
        std::vector<lane_report> reports;
        const std::scoped_lock lock(mutex_);
        for (auto rows = count_by_lane_(); rows.next();) {
            reports.push_back({.lane = lane_named(rows.text(0)), .waiting = rows.integer(1)});
        }
        return reports;
    }

    std::int64_t size() {
        const std::scoped_lock lock(mutex_);
        auto rows = count_();
        return rows.next() ? rows.integer(0) : 0;
    }

private:
    parcel fetch(std::int64_t position) {
        parcel found;
        for (auto rows = fetch_(position); rows.next();) {
            found.posted = wall_time(duration(rows.integer(0)));
            if (!rows.is_null(1)) {
                found.failing_since = wall_time(duration(rows.integer(1)));
            }
            unpack(rows.text(2), found);
        }
        return found;
    }

    std::mutex mutex_;
    sqlite::database connection_;
    sqlite::statement list_ = connection_.prepare(
        "SELECT position, subject, id FROM waiting WHERE lane = ? ORDER BY position");
    sqlite::statement fetch_ = connection_.prepare(
        "SELECT posted, failing_since, content FROM waiting WHERE position = ?");
    sqlite::statement count_by_lane_ =
        connection_.prepare("SELECT lane, count(*) FROM waiting GROUP BY lane");
    sqlite::statement count_ = connection_.prepare("SELECT count(*) FROM waiting");
};

class embedded_outbox final : public outbox {
public:
    explicit embedded_outbox(const std::filesystem::path& file)
        : connection_(file, tables), quick_(file), slow_(file) {}

    std::vector<bool> add(std::span<const notification> items) override {
        std::vector<std::string> packed;
        packed.reserve(items.size());
        std::ranges::transform(items, std::back_inserter(packed), pack);
        std::vector<bool> added(items.size());
        writer_.run([&] {
            const auto now = milliseconds_of(wall_now());
            for (std::size_t i = 0; i < items.size(); ++i) {
                const auto& item = items[i];
                added[i] = !find_(blob{item.id}).next();
                if (added[i]) {
                    insert_.run(blob{item.id}, blob{lane_name(item.lane)}, blob{item.subject}, now,
                                blob{packed[i]});
                }
            }
        });
        return added;
    }

    parcel_batch read(const parcel_query& wanted) override {
        return (wanted.except_subjects.empty() ? quick_ : slow_).read(wanted);
    }

    void settle(const settlement& news) override {
        writer_.run([&] {
            for (const auto& [id, since] : news.failing) {
                mark_.run(milliseconds_of(since), blob{id});
            }
            for (const auto& id : news.finished) {
                remove_.run(blob{id});
                remember_.run(blob{id});
            }
            forget_.run(remembered_ids);
            shrink_.run();
        });
    }

    std::vector<lane_report> survey() override { return slow_.survey(); }
    std::int64_t size() override { return slow_.size(); }

private:
    sqlite::database connection_;
    sqlite::statement find_ = connection_.prepare(
        "SELECT 1 FROM waiting WHERE id = ?1 UNION ALL SELECT 1 FROM finished WHERE id = ?1");
    sqlite::statement insert_ = connection_.prepare(
        "INSERT INTO waiting (id, lane, subject, posted, content) VALUES (?, ?, ?, ?, ?)");
    sqlite::statement mark_ =
        connection_.prepare("UPDATE waiting SET failing_since = ? WHERE id = ?");
    sqlite::statement remove_ = connection_.prepare("DELETE FROM waiting WHERE id = ?");
    sqlite::statement remember_ =
        connection_.prepare("INSERT OR IGNORE INTO finished (id) VALUES (?)");
    sqlite::statement forget_ = connection_.prepare(
        "DELETE FROM finished WHERE turn <= (SELECT max(turn) FROM finished) - ?");
    /// Gives back the space of a backlog as it drains.
    sqlite::statement shrink_ = connection_.prepare("PRAGMA incremental_vacuum(256)");
    reader quick_;
    /// For what may walk a long backlog, so that the other lanes do not wait for it.
    reader slow_;
    sqlite::group_commit writer_{connection_, "outbox"};
};

}  // namespace

std::shared_ptr<outbox> open_embedded_outbox(const std::filesystem::path& file) {
    return std::make_shared<embedded_outbox>(file);
}

}  // namespace penstock::context
