#include <mutex>

#include "context/ngsi/members.hpp"
#include "context/store/page_collector.hpp"
#include "context/store/provider_codec.hpp"
#include "context/store/provider_store.hpp"
#include "context/store/stores.hpp"
#include "platform/store/group_commit.hpp"

namespace penstock::context {
namespace {

constexpr sqlite::schema tables{1, R"(
    CREATE TABLE registrations (
        tenant TEXT NOT NULL,
        id TEXT NOT NULL,
        service_path TEXT NOT NULL,
        is_untold INTEGER NOT NULL,
        content TEXT NOT NULL,
        PRIMARY KEY (tenant, id));
    CREATE INDEX untold ON registrations (tenant, id) WHERE is_untold;
    CREATE TABLE terms (
        tenant TEXT NOT NULL,
        term TEXT NOT NULL,
        id TEXT NOT NULL,
        PRIMARY KEY (tenant, term, id)) WITHOUT ROWID;
    CREATE INDEX terms_by_id ON terms (tenant, id);
    CREATE TABLE subscriptions (
        tenant TEXT NOT NULL,
        id TEXT NOT NULL,
        content TEXT NOT NULL,
        PRIMARY KEY (tenant, id)))"};

using field = registration_hint::field;

/// What a registration is found by. An empty name stands for any.
std::string term(field kind, const std::string& name) {
    return (kind == field::id ? "id " : "type ") + name;
}

/// The rows have the tenant, the id and the content.
template <typename Item>
std::vector<Item> read_all(sqlite::statement::rows rows,
                           Item (*read)(subscription_key, json_view)) {
    std::vector<Item> all;
    while (rows.next()) {
        all.push_back(
            read({std::string(rows.text(0)), std::string(rows.text(1))}, json_view(rows.text(2))));
    }
    return all;
}

template <typename Item>
std::optional<Item> read_one(sqlite::statement& by_key, const subscription_key& key,
                             Item (*read)(subscription_key, json_view)) {
    auto found = read_all(by_key(key.tenant, key.id), read);
    return found.empty() ? std::nullopt : std::optional(std::move(found.front()));
}

constexpr std::string_view registration_by_key =
    "SELECT tenant, id, content FROM registrations WHERE tenant = ? AND id = ?";
constexpr std::string_view subscription_by_key =
    "SELECT tenant, id, content FROM subscriptions WHERE tenant = ? AND id = ?";

/// One SQLite file. Reads have a connection of their own, so they never wait for a sync.
class embedded_providers final : public provider_store {
public:
    explicit embedded_providers(const std::filesystem::path& file)
        : writer_(file, tables), reader_(file, tables, sqlite::access::read_only) {}

    void insert(const registration& fresh) override {
        commits_.run([&] { write_with_terms(fresh); });
    }

    bool replace(const registration& next) override {
        return change(next.key, [&](const registration&) { write_with_terms(next); });
    }

    bool remove(const subscription_key& key) override {
        return change(key, [&](const registration&) {
            remove_.run(key.tenant, key.id);
            remove_terms_.run(key.tenant, key.id);
        });
    }

    std::optional<registration> find(const subscription_key& key) override {
        const std::scoped_lock lock(reading_);
        return read_one(find_, key, stored_registration);
    }

    page<registration> list(const std::string& tenant, const std::string& service_path,
                            std::size_t offset, std::size_t limit) override {
        const std::scoped_lock lock(reading_);
        page<registration> result;
        reader_.transact([&] {
            result.items =
                read_all(list_(tenant, service_path, saturated(limit), saturated(offset)),
                         stored_registration);
            auto counted = count_(tenant, service_path);
            result.total = counted.next() ? counted.integer(0) : 0;
        });
        return result;
    }

    /// Between two registrations, other calls get their turn.
    void scan(const std::string& tenant, const registration_hint& hint,
              const std::function<bool(const registration&)>& visit) override {
        for (auto& id : ids_for(tenant, hint)) {
            if (const auto found = find({tenant, std::move(id)}); found && !visit(*found)) {
                return;
            }
        }
    }

    std::vector<registration> untold(std::size_t limit) override {
        const std::scoped_lock lock(reading_);
        return read_all(untold_(saturated(limit)), stored_registration);
    }

    void mark_told(const registration& told) override {
        change(told.key, [&](registration& present) {
            present.is_untold = present.is_untold && present.revision != told.revision;
            write(present);
        });
    }

    void add_activity(const std::map<subscription_key, activity>& news) override {
        commits_.run([&] {
            for (const auto& [key, seen] : news) {
                if (auto present = read_one(current_, key, stored_registration)) {
                    merge(present->activity, seen);
                    write(*present);
                }
            }
        });
    }

    void insert(const availability_subscription& fresh) override {
        commits_.run([&] { write(fresh); });
    }

    bool replace(const availability_subscription& next) override {
        return change_subscription(next.key, [&] { write(next); });
    }

    bool remove_subscription(const subscription_key& key) override {
        return change_subscription(key, [&] { remove_subscription_.run(key.tenant, key.id); });
    }

    std::optional<availability_subscription> find_subscription(
        const subscription_key& key) override {
        const std::scoped_lock lock(reading_);
        return read_one(find_subscription_, key, stored_availability_subscription);
    }

    std::vector<availability_subscription> subscriptions(const std::string& tenant) override {
        const std::scoped_lock lock(reading_);
        return read_all(subscriptions_(tenant), stored_availability_subscription);
    }

private:
    /// These two run `work` in a transaction, if there is something to change.
    bool change(const subscription_key& key, const std::function<void(registration&)>& work) {
        std::optional<registration> present;
        commits_.run([&] {
            present = read_one(current_, key, stored_registration);
            if (present) {
                work(*present);
            }
        });
        return present.has_value();
    }

    bool change_subscription(const subscription_key& key, const std::function<void()>& work) {
        bool exists = false;
        commits_.run([&] {
            exists = current_subscription_(key.tenant, key.id).next();
            if (exists) {
                work();
            }
        });
        return exists;
    }

    void write(const registration& next) {
        write_.run(next.key.tenant, next.key.id, next.service_path,
                   std::int64_t{next.is_untold ? 1 : 0}, stored_form(next));
    }

    void write(const availability_subscription& next) {
        write_subscription_.run(next.key.tenant, next.key.id, stored_form(next));
    }

    void write_with_terms(const registration& next) {
        write(next);
        const auto& [tenant, id] = next.key;
        remove_terms_.run(tenant, id);
        for (const auto& each : next.offers) {
            for (const auto& name : each.entities) {
                add_term_.run(tenant, term(field::id, name.is_pattern ? "" : name.id), id);
                add_term_.run(tenant, term(field::type, name.type), id);
            }
        }
    }

    std::vector<std::string> ids_for(const std::string& tenant, const registration_hint& hint) {
        std::vector terms{term(hint.by, "")};
        for (const auto& name : hint.names) {
            terms.push_back(term(hint.by, name));
        }
        const auto listed = names_json(terms);
        std::vector<std::string> ids;
        const std::scoped_lock lock(reading_);
        for (auto rows = hint.by == field::none ? all_ids_(tenant) : ids_by_term_(tenant, listed);
             rows.next();) {
            ids.emplace_back(rows.text(0));
        }
        return ids;
    }

    sqlite::database writer_;
    sqlite::statement current_ = writer_.prepare(registration_by_key);
    sqlite::statement write_ = writer_.prepare("REPLACE INTO registrations VALUES (?, ?, ?, ?, ?)");
    sqlite::statement remove_ =
        writer_.prepare("DELETE FROM registrations WHERE tenant = ? AND id = ?");
    sqlite::statement add_term_ = writer_.prepare("INSERT OR IGNORE INTO terms VALUES (?, ?, ?)");
    sqlite::statement remove_terms_ =
        writer_.prepare("DELETE FROM terms INDEXED BY terms_by_id WHERE tenant = ? AND id = ?");
    sqlite::statement current_subscription_ = writer_.prepare(subscription_by_key);
    sqlite::statement write_subscription_ =
        writer_.prepare("REPLACE INTO subscriptions VALUES (?, ?, ?)");
    sqlite::statement remove_subscription_ =
        writer_.prepare("DELETE FROM subscriptions WHERE tenant = ? AND id = ?");

    std::mutex reading_;
    sqlite::database reader_;
    sqlite::statement find_ = reader_.prepare(registration_by_key);
    sqlite::statement list_ = reader_.prepare(
        "SELECT tenant, id, content FROM registrations WHERE tenant = ? "
        "AND ? IN ('', service_path) ORDER BY id LIMIT ? OFFSET ?");
    sqlite::statement count_ = reader_.prepare(
        "SELECT count(*) FROM registrations WHERE tenant = ? AND ? IN ('', service_path)");
    sqlite::statement all_ids_ =
        reader_.prepare("SELECT id FROM registrations WHERE tenant = ? ORDER BY id");
    // The plus keeps SQLite from walking through all of the tenant's terms, in the order of ids.
    sqlite::statement ids_by_term_ = reader_.prepare(
        "SELECT DISTINCT +id FROM terms WHERE tenant = ? "
        "AND term IN (SELECT value FROM json_each(?)) ORDER BY 1");
    sqlite::statement untold_ =
        reader_.prepare("SELECT tenant, id, content FROM registrations WHERE is_untold LIMIT ?");
    sqlite::statement find_subscription_ = reader_.prepare(subscription_by_key);
    sqlite::statement subscriptions_ = reader_.prepare(
        "SELECT tenant, id, content FROM subscriptions WHERE tenant = ? ORDER BY id");

    sqlite::group_commit commits_{writer_, "providers"};
};

}  // namespace

std::shared_ptr<provider_store> open_embedded_providers(const std::filesystem::path& file) {
    return std::make_shared<embedded_providers>(file);
}

}  // namespace penstock::context
