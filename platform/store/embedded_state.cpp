#include "platform/store/embedded_state.hpp"

#include "platform/store/sqlite.hpp"

namespace penstock {
namespace {

constexpr sqlite::schema tables{
    .format = 1,
    .create = "CREATE TABLE state (key BLOB PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID"};

class embedded_state final : public state_store {
public:
    explicit embedded_state(const std::filesystem::path& file) : connection_(file, tables) {}

    std::vector<std::optional<std::string>> read(std::span<const std::string> keys) override {
        std::vector<std::optional<std::string>> values;
        connection_.transact([&] {
            for (const auto& key : keys) {
                auto rows = select_(sqlite::blob{key});
                values.push_back(rows.next() ? std::optional<std::string>(rows.text(0))
                                             : std::nullopt);
            }
        });
        return values;
    }

    std::vector<entry> scan(std::string_view after, std::size_t limit) override {
        std::vector<entry> entries;
        for (auto rows = scan_(sqlite::blob{after}, static_cast<std::int64_t>(limit));
             rows.next();) {
            entries.push_back({std::string(rows.text(0)), std::string(rows.text(1))});
        }
        return entries;
    }

    void write(std::span<const entry> entries) override {
        connection_.transact([&] {
            for (const auto& [key, value] : entries) {
                if (value) {
                    replace_.run(sqlite::blob{key}, sqlite::blob{*value});
                } else {
                    remove_.run(sqlite::blob{key});
                }
            }
        });
    }

private:
    sqlite::database connection_;
    sqlite::statement select_ = connection_.prepare("SELECT value FROM state WHERE key = ?");
    sqlite::statement scan_ =
        connection_.prepare("SELECT key, value FROM state WHERE key > ? ORDER BY key LIMIT ?");
    sqlite::statement replace_ = connection_.prepare("REPLACE INTO state VALUES (?, ?)");
    sqlite::statement remove_ = connection_.prepare("DELETE FROM state WHERE key = ?");
};

}  // namespace

std::unique_ptr<state_store> open_embedded_state(const std::filesystem::path& file) {
    return std::make_unique<embedded_state>(file);
}

}  // namespace penstock
