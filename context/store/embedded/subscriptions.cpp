#include <algorithm>
#include <mutex>

#include <fmt/core.h>

#include "context/store/page_collector.hpp"
#include "context/store/stores.hpp"
#include "context/store/subscription_store.hpp"
#include "platform/store/group_commit.hpp"

namespace penstock::context {
namespace {

constexpr sqlite::schema tables{1, R"(
    CREATE TABLE subscriptions (
        tenant TEXT NOT NULL,
        id TEXT NOT NULL,
        service_path TEXT NOT NULL,
        definition TEXT NOT NULL,
        status INTEGER NOT NULL CHECK (status BETWEEN 0 AND 2),
        status_changed INTEGER NOT NULL,
        claimant TEXT NOT NULL,
        sent INTEGER NOT NULL DEFAULT 0,
        failures INTEGER NOT NULL DEFAULT 0,
        last_notification INTEGER NOT NULL DEFAULT 0,
        last_success INTEGER NOT NULL DEFAULT 0,
        last_success_code INTEGER NOT NULL DEFAULT 0,
        last_failure INTEGER NOT NULL DEFAULT 0,
        last_failure_reason TEXT NOT NULL DEFAULT '',
        last_batch INTEGER,
        PRIMARY KEY (tenant, id));
    CREATE INDEX subscriptions_by_path ON subscriptions (tenant, service_path, id))"};

/// A visit reads so many at a time, and between two reads gives other calls their turn.
constexpr std::int64_t rows_per_read = 256;

std::string select_where(std::string_view condition) {
    return fmt::format("SELECT * FROM subscriptions WHERE {}", condition);
}

stored_subscription read_row(const sqlite::statement::rows& row) {
    const auto text = [&](int column) { return std::string(row.text(column)); };
    return {.key = {text(0), text(1)},
            .service_path = text(2),
            .definition = text(3),
            .status = static_cast<subscription_status>(row.integer(4)),
            .status_changed = row.integer(5),
            .activity = {.sent = row.integer(7),
                         .failures = row.integer(8),
                         .last_notification = row.integer(9),
                         .last_success = row.integer(10),
                         .last_success_code = static_cast<int>(row.integer(11)),
                         .last_failure = row.integer(12),
                         .last_failure_reason = text(13)},
            .claimant = text(6)};
}

std::vector<stored_subscription> read_all(sqlite::statement::rows rows) {
    std::vector<stored_subscription> all;
    while (rows.next()) {
        all.push_back(read_row(rows));
    }
    return all;
}

std::optional<stored_subscription> read_one(sqlite::statement& by_key,
                                            const subscription_key& key) {
    auto rows = by_key(key.tenant, key.id);
    return rows.next() ? std::optional(read_row(rows)) : std::nullopt;
}

/// One SQLite file. Reads have a connection of their own, so they never wait for a sync.
class embedded_subscriptions final : public subscription_store {
public:
    explicit embedded_subscriptions(const std::filesystem::path& file)
        : writer_(file, tables), reader_(file, tables, sqlite::access::read_only) {}

    void insert(const stored_subscription& fresh) override {
        commits_.run([&] {
            insert_.run(fresh.key.tenant, fresh.key.id, fresh.service_path, fresh.definition,
                        static_cast<std::int64_t>(fresh.status), fresh.status_changed,
                        fresh.claimant);
            write_activity(fresh.key, fresh.activity, 0);
        });
    }

    std::optional<stored_subscription> find(const subscription_key& key) override {
        const std::scoped_lock lock(reading_);
        return read_one(find_, key);
    }

    page<stored_subscription> list(const std::string& tenant, const std::string& service_path,
                                   std::size_t offset, std::size_t limit) override {
        const std::string_view filter =
            service_path.empty() ? "tenant = ?1 AND ?2 = ''" : "tenant = ?1 AND service_path = ?2";
        const std::scoped_lock lock(reading_);
        auto some = reader_.prepare(select_where(filter) + " ORDER BY id LIMIT ?3 OFFSET ?4");
        auto count =
            reader_.prepare(fmt::format("SELECT count(*) FROM subscriptions WHERE {}", filter));
        page<stored_subscription> result;
        reader_.transact([&] {
            result.items =
                read_all(some(tenant, service_path, saturated(limit), saturated(offset)));
            auto counted = count(tenant, service_path);
            result.total = counted.next() ? counted.integer(0) : 0;
        });
        return result;
    }

    void visit(const std::optional<std::string>& tenant,
               const std::function<void(stored_subscription)>& visit) override {
        auto& query = tenant ? next_of_tenant_ : next_of_all_;
        for (subscription_key last{tenant.value_or(""), ""};;) {
            std::unique_lock lock(reading_);
            auto some = read_all(query(last.tenant, last.id, rows_per_read));
            lock.unlock();
            if (some.empty()) {
                return;
            }
            last = some.back().key;
            for (auto& each : some) {
                visit(std::move(each));
            }
        }
    }

    bool remove(const subscription_key& key) override {
        return change(key, [&](const auto& /*present*/) {
            remove_.run(key.tenant, key.id);
            return true;
        });
    }

    bool set_status(const subscription_key& key, subscription_status next, instant at) override {
        return change(key, [&](const auto& present) {
            if (at >= present.status_changed) {
                write_status(key, next, at,
                             next == subscription_status::active ? "" : present.claimant);
            }
            return true;
        });
    }

    bool redefine(const stored_subscription& read, const std::string& definition,
                  const std::string& service_path) override {
        return change(read.key, [&](const auto& present) {
            if (present.definition != read.definition ||
                present.service_path != read.service_path) {
                return false;
            }
            redefine_.run(read.key.tenant, read.key.id, definition, service_path);
            return true;
        });
    }

    bool claim_shot(const subscription_key& key, const std::string& claimant, instant at) override {
        return change(key, [&](const auto& present) {
            if (present.claimant == claimant) {
                return true;
            }
            if (present.status != subscription_status::oneshot) {
                return false;
            }
            write_status(key, subscription_status::inactive, std::max(at, present.status_changed),
                         claimant);
            return true;
        });
    }

    void add_activity(std::span<const std::pair<subscription_key, activity>> news,
                      std::int64_t batch) override {
        commits_.run([&] {
            for (const auto& [key, seen] : news) {
                for (auto& total : read_all(uncounted_(key.tenant, key.id, batch))) {
                    merge(total.activity, seen);
                    write_activity(key, total.activity, batch);
                }
            }
        });
    }

private:
    /// Runs `work` on the subscription in a transaction. False if there is none.
    template <typename Work>
    bool change(const subscription_key& key, Work work) {
        bool result = false;
        commits_.run([&] {
            const auto present = read_one(current_, key);
            result = present && work(*present);
        });
        return result;
    }

    void write_status(const subscription_key& key, subscription_status next, instant at,
                      const std::string& claimant) {
        set_status_.run(key.tenant, key.id, static_cast<std::int64_t>(next), at, claimant);
    }

    void write_activity(const subscription_key& key, const activity& total, std::int64_t batch) {
        set_activity_.run(key.tenant, key.id, total.sent, total.failures, total.last_notification,
                          total.last_success, std::int64_t{total.last_success_code},
                          total.last_failure, total.last_failure_reason, batch);
    }

    sqlite::database writer_;
    sqlite::statement current_ = writer_.prepare(select_where("tenant = ? AND id = ?"));
    sqlite::statement uncounted_ =
        writer_.prepare(select_where("tenant = ? AND id = ? AND last_batch IS NOT ?"));
    sqlite::statement insert_ = writer_.prepare(
        "INSERT INTO subscriptions (tenant, id, service_path, definition, status, status_changed, "
        "claimant) VALUES (?, ?, ?, ?, ?, ?, ?)");
    sqlite::statement remove_ =
        writer_.prepare("DELETE FROM subscriptions WHERE tenant = ? AND id = ?");
    sqlite::statement redefine_ = writer_.prepare(
        "UPDATE subscriptions SET definition = ?3, service_path = ?4 "
        "WHERE tenant = ?1 AND id = ?2");
    sqlite::statement set_status_ = writer_.prepare(
        "UPDATE subscriptions SET status = ?3, status_changed = ?4, claimant = ?5 "
        "WHERE tenant = ?1 AND id = ?2");
    sqlite::statement set_activity_ = writer_.prepare(
        "UPDATE subscriptions SET sent = ?3, failures = ?4, last_notification = ?5, "
        "last_success = ?6, last_success_code = ?7, last_failure = ?8, last_failure_reason = ?9, "
        "last_batch = ?10 WHERE tenant = ?1 AND id = ?2");

    std::mutex reading_;
    sqlite::database reader_;
    sqlite::statement find_ = reader_.prepare(select_where("tenant = ? AND id = ?"));
    sqlite::statement next_of_tenant_ =
        reader_.prepare(select_where("tenant = ? AND id > ? ORDER BY id LIMIT ?"));
    sqlite::statement next_of_all_ =
        reader_.prepare(select_where("(tenant, id) > (?, ?) ORDER BY tenant, id LIMIT ?"));

    sqlite::group_commit commits_{writer_, "subscriptions"};
};

}  // namespace

std::shared_ptr<subscription_store> open_embedded_subscriptions(const std::filesystem::path& file) {
    return std::make_shared<embedded_subscriptions>(file);
}

}  // namespace penstock::context
