#include <mutex>

#include <fmt/core.h>

#include "context/store/embedded/entity_plan.hpp"
#include "context/store/embedded/entity_tables.hpp"
#include "context/store/page_collector.hpp"
#include "context/store/stores.hpp"
#include "context/store/type_census.hpp"
#include "platform/log.hpp"
#include "platform/store/group_commit.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

using namespace embedded;

/// Well below the row that SQLite refuses, which would undo the other writes of its transaction.
constexpr std::size_t largest_row = 256UL << 20;
constexpr std::size_t max_idle_readers = 8;

/// A connection that only reads, and so waits for no write.
struct reader {
    explicit reader(const std::filesystem::path& file)
        : connection(open_entity_file(file, sqlite::access::read_only)) {}

    sqlite::database connection;
    entity_loader loader{connection};
};

std::vector<entity> read_page(reader& source, const sql_text& select, const entity_query& wanted) {
    const auto paged =
        select + sql_text(" LIMIT ? OFFSET ?", {saturated(wanted.limit), saturated(wanted.offset)});
    std::vector<entity> items;
    auto query = paged.prepare(source.connection);
    for (auto rows = query(); rows.next();) {
        items.push_back(source.loader.content_of(rows.integer(0)));
    }
    return items;
}

void offer_candidates(reader& source, const plan& chosen, page_collector& collector) {
    using sequence = plan::sequence;
    auto query = chosen.select.prepare(source.connection);
    std::string term;
    for (auto rows = query(); rows.next();) {
        bool follows_all = chosen.order == sequence::settled;
        bool is_in_order = chosen.order == sequence::by_criteria;
        if (chosen.order == sequence::by_term) {
            follows_all = term != rows.text(1);
            term = rows.text(1);
            is_in_order = is_precise(term);
        }
        if (follows_all && collector.is_full()) {
            return;
        }
        auto candidate = source.loader.content_of(rows.integer(0));
        if (is_in_order && collector.ends_before(candidate, chosen.depth)) {
            return;
        }
        collector.offer(std::move(candidate));
    }
}

page<entity> run_search(reader& source, const search& asked) {
    const auto& wanted = asked.wanted;
    const bool is_exact = asked.bounds.is_exact;
    const auto chosen = plan_for(source.connection, asked);
    page<entity> result;
    if (is_exact && chosen.order == plan::sequence::settled) {
        result.items = read_page(source, chosen.select, wanted);
    } else {
        page_collector collector(wanted, asked.order, wanted.wants_total && !is_exact);
        if (!collector.is_full()) {
            offer_candidates(source, chosen, collector);
        }
        result = collector.finish(
            [&](const auto& keys) { return source.loader.load(asked.tenant, keys); });
    }
    if (is_exact && wanted.wants_total) {
        const auto count = sql_text("SELECT count(*) FROM entities e") +
                           (asked.bounds.lists_ids() ? " INDEXED BY by_key" : "") + " WHERE " +
                           is_within(asked.tenant, asked.bounds, asked.now);
        result.total = count.number(source.connection);
    }
    return result;
}

page<type_summary> take_census(reader& source, const std::string& tenant,
                               const type_query& wanted) {
    const auto from = " FROM entities e INDEXED BY by_type WHERE " +
                      is_within(tenant, bounds_of(wanted), unique_now());
    type_census census(wanted);
    const auto counts = "SELECT e.type, count(*)" + from + " GROUP BY e.type ORDER BY e.type";
    auto count_query = counts.prepare(source.connection);
    for (auto rows = count_query(); rows.next();) {
        census.add_type(rows.text(0), rows.integer(1));
    }
    for (const auto& type : wanted.wants_attributes ? census.types() : std::vector<std::string>()) {
        const auto contents = "SELECT e.content" + from + sql_text(" AND e.type = ?", {type});
        auto query = contents.prepare(source.connection);
        for (auto rows = query(); rows.next();) {
            for (const auto& each : decode_content(rows.text(0)).attributes) {
                census.add_attribute(type, each.name, each.type);
            }
        }
    }
    return census.finish();
}

/// One thread writes, and any number read what it has committed.
class embedded_entities final : public entity_store {
public:
    explicit embedded_entities(const std::filesystem::path& file)
        : file_(std::filesystem::absolute(file)),
          connection_(open_entity_file(file_, sqlite::access::read_write)) {}

    std::vector<stored_entity> load(const std::string& tenant,
                                    std::span<const entity_key> keys) override {
        std::vector<stored_entity> found;
        read([&](reader& source) { found = source.loader.load(tenant, keys); });
        return found;
    }

    std::vector<outcome> save(const std::string& tenant,
                              std::span<stored_entity> entities) override {
        std::vector<entity_row> rows(entities.begin(), entities.end());
        std::vector<outcome> outcomes(rows.size());
        try {
            commits_.run([&] {
                const auto indexes = writer_.indexes_of(tenant);
                for (std::size_t i = 0; i < rows.size(); ++i) {
                    outcomes[i] = write(tenant, rows[i], indexes);
                }
            });
        } catch (const sqlite::error& fault) {
            outcomes.assign(rows.size(), outcome::unavailable(fault.what()));
        }
        for (std::size_t i = 0; i < rows.size(); ++i) {
            if (outcomes[i].ok()) {
                entities[i].receipt = std::move(rows[i].stamp);
            }
        }
        return outcomes;
    }

    page<entity> find(const std::string& tenant, const entity_query& wanted) override {
        const auto bounds = bounds_of(wanted);
        const ordering order(wanted);
        const search asked{tenant, wanted, bounds, order, unique_now()};
        if (!bounds.lists_ids()) {
            build_indexes(asked);
        }
        page<entity> result;
        read([&](reader& source) { result = run_search(source, asked); });
        return result;
    }

    page<type_summary> types(const std::string& tenant, const type_query& wanted) override {
        page<type_summary> result;
        read([&](reader& source) { result = take_census(source, tenant, wanted); });
        return result;
    }

    void visit_pending(std::int64_t before, std::size_t limit, const visitor& visit) override {
        read([&](reader& source) {
            auto query = source.connection.prepare(
                "SELECT tenant, id, type, path FROM entities INDEXED BY by_pending "
                "WHERE pending_revision < ? ORDER BY pending_revision LIMIT ?");
            for (auto rows = query(before, saturated(limit)); rows.next();) {
                const auto text = [&](int column) { return std::string(rows.text(column)); };
                visit(text(0), {text(1), text(2), text(3)});
            }
        });
    }

    void purge() override {
        const auto limit = unique_now() - expiry_grace;
        for (bool has_more = true; has_more;) {
            commits_.run([&] { has_more = writer_.purge_some(limit); });
        }
    }

private:
    /// `work` sees one state of the file.
    void read(const std::function<void(reader&)>& work) {
        auto source = take_reader();
        source->connection.transact([&] { work(*source); });
        const std::scoped_lock lock(readers_mutex_);
        if (idle_readers_.size() < max_idle_readers) {
            idle_readers_.push_back(std::move(source));
        }
    }

    std::unique_ptr<reader> take_reader() {
        if (const std::scoped_lock lock(readers_mutex_); !idle_readers_.empty()) {
            auto idle = std::move(idle_readers_.back());
            idle_readers_.pop_back();
            return idle;
        }
        return std::make_unique<reader>(file_);
    }

    outcome write(const std::string& tenant, const entity_row& row,
                  std::span<const entity_writer::index> indexes) {
        if (const auto size = row.content.size() + row.notes.size(); size > largest_row) {
            return outcome::failed(fmt::format("the entity has {}; the store takes up to {}",
                                               show_size(size), show_size(largest_row)));
        }
        return writer_.write(tenant, row, indexes) ? outcome{} : outcome::superseded();
    }

    /// One search at a time builds what it lacks. The others are right without, so they go on.
    void build_indexes(const search& asked) {
        const auto missing = [&] {
            std::vector<index_spec> specs;
            read([&](reader& source) { specs = missing_indexes(source.connection, asked); });
            return specs;
        };
        if (missing().empty()) {
            return;
        }
        const std::unique_lock turn(building_, std::try_to_lock);
        try {
            for (const auto& spec : turn ? missing() : std::vector<index_spec>()) {
                build_index(asked.tenant, spec);
            }
        } catch (const sqlite::error& fault) {
            log_.warning(fmt::format("cannot build an index of entities: {}", fault.what()));
        }
    }

    void build_index(const std::string& tenant, const index_spec& spec) {
        entity_writer::index target;
        commits_.run([&] { target = writer_.add_index(tenant, spec); });
        entity_key position{.service_path = ""};
        for (bool has_more = true; has_more;) {
            commits_.run([&] { has_more = writer_.fill_some(tenant, target, position); });
        }
    }

    std::filesystem::path file_;
    sqlite::database connection_;
    entity_writer writer_{connection_};
    std::mutex readers_mutex_;
    std::vector<std::unique_ptr<reader>> idle_readers_;
    std::mutex building_;
    log::throttle log_;
    sqlite::group_commit commits_{connection_, "entities"};
};

}  // namespace

std::shared_ptr<entity_store> open_embedded_entities(const std::filesystem::path& file) {
    return std::make_shared<embedded_entities>(file);
}

}  // namespace penstock::context
