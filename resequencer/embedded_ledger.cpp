#include "platform/store/group_commit.hpp"
#include "resequencer/ledger.hpp"

namespace penstock {
namespace {

constexpr sqlite::schema tables{.format = 1, .create = R"(
    CREATE TABLE marks (id BLOB PRIMARY KEY, mark BLOB NOT NULL) WITHOUT ROWID;
    CREATE TABLE identity AS SELECT lower(hex(randomblob(8))) AS name)"};

class embedded_ledger final : public ledger {
public:
    explicit embedded_ledger(const std::filesystem::path& file) : connection_(file, tables) {
        connection_.execute("PRAGMA cache_size = -32768; PRAGMA wal_autocheckpoint = 8192");
        auto query = connection_.prepare("SELECT name FROM identity");
        for (auto rows = query(); rows.next();) {
            identity_ = rows.text(0);
        }
    }

    void load(std::vector<std::string> ids, callback<outcome, marks> done) override {
        auto found = std::make_shared<marks>(ids.size());
        worker_.submit(
            [this, found, ids = std::move(ids)] {
                for (std::size_t i = 0; i < ids.size(); ++i) {
                    if (auto rows = select_(sqlite::blob{ids[i]}); rows.next()) {
                        (*found)[i] = read_mark(rows.text(0));
                    }
                }
            },
            [found, done = std::move(done)](outcome result) mutable {
                done(std::move(result), std::move(*found));
            });
    }

    void save(std::vector<entry> entries, callback<outcome> done) override {
        worker_.submit(
            [this, entries = std::move(entries)] {
                for (const auto& [id, value] : entries) {
                    replace_.run(sqlite::blob{id}, sqlite::blob{write_mark(value)});
                }
            },
            std::move(done));
    }

    bool durable() const override { return true; }
    std::string identity() const override { return identity_; }

private:
    sqlite::database connection_;
    sqlite::statement select_ = connection_.prepare("SELECT mark FROM marks WHERE id = ?");
    sqlite::statement replace_ = connection_.prepare("REPLACE INTO marks VALUES (?, ?)");
    std::string identity_;
    sqlite::group_commit worker_{connection_, "ledger"};
};

}  // namespace

std::unique_ptr<ledger> open_embedded_ledger(const std::filesystem::path& file) {
    return std::make_unique<embedded_ledger>(file);
}

}  // namespace penstock
