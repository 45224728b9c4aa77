#include "context/store/embedded/entity_plan.hpp"
#include "context/store/embedded/entity_tables.hpp"
#include "tests/context/entity_store_support.hpp"

namespace penstock::context::entity_testing {
namespace {

using embedded::sql_text;

class embedded_entities : public entity_fixture {
protected:
    embedded_entities() : entity_fixture("embedded") {}

    std::int64_t number(const char* select) { return sql_text(select).number(direct_); }

    std::string explain(const entity_query& wanted) {
        const std::string tenant;
        const auto chosen =
            embedded::plan_for(direct_, {tenant, wanted, bounds_of(wanted), ordering(wanted)});
        const auto text = "EXPLAIN QUERY PLAN " + chosen.select;
        auto query = text.prepare(direct_);
        std::string steps;
        for (auto rows = query(); rows.next();) {
            steps.append(rows.text(3)).push_back('\n');
        }
        return steps;
    }

    sqlite::database direct_ = embedded::open_entity_file(file(), sqlite::access::read_write);
};

TEST_F(embedded_entities, reads_only_the_entities_that_a_query_needs) {
    put_numbered(1500);
    for (const auto& [wanted, expected] : selective_queries()) {
        EXPECT_EQ(ids(wanted), expected);
    }
    // Reading one of these throws.
    direct_.execute(
        "UPDATE entities SET content = x'' WHERE id NOT IN ('e0', 'e1', 'e2', 'e498', 'e499', "
        "'e700', 'e701', 'e702', 'e998', 'e999', 'e1497', 'e1498', 'e1499')");
    for (const auto& [wanted, expected] : selective_queries()) {
        EXPECT_EQ(ids(wanted), expected);
        const auto steps = explain(wanted);
        EXPECT_EQ(steps.find("SCAN e"), std::string::npos) << steps;
        EXPECT_EQ(steps.find("SCAN t"), std::string::npos) << steps;
    }
    const auto last = store_->find("", {.offset = 1499, .wants_total = true});
    EXPECT_EQ(ids_of(last), texts{"e1499"});
    EXPECT_EQ(last.total, 1500);
    EXPECT_THROW(ids(matching("!n")), std::runtime_error);
}

TEST_F(embedded_entities, takes_the_order_from_an_index) {
    put_numbered(1500);
    for (const auto* name : {"n", "id", "type", "servicePath", "dateCreated", "dateModified"}) {
        const entity_query wanted{.order = {{name, true}}};
        EXPECT_EQ(ids(wanted).size(), 20);
        const auto steps = explain(wanted);
        EXPECT_EQ(steps.find("B-TREE FOR ORDER BY"), std::string::npos) << name << ": " << steps;
    }
}

TEST_F(embedded_entities, indexes_values_only_in_a_large_tenant_and_only_so_many) {
    put_numbered(few_entities);
    EXPECT_EQ(ids(matching("n==5")), texts{"e5"});
    EXPECT_EQ(number("SELECT count(*) FROM value_indexes"), 0);

    put({fresh({"more", "T"})});
    for (int i = 0; i < max_indexes + 2; ++i) {
        EXPECT_EQ(ids(matching(fmt::format("a{}==1", i))), texts{});
    }
    EXPECT_EQ(ids(matching("n==5")), texts{"e5"});
    EXPECT_EQ(number("SELECT count(*) FROM value_indexes"), max_indexes);
}

TEST_F(embedded_entities, finishes_an_index_that_was_left_half_built) {
    put_numbered(1500);
    EXPECT_EQ(ids(matching("n==1400")), texts{"e1400"});
    direct_.execute("UPDATE value_indexes SET is_ready = 0; DELETE FROM terms WHERE entity > 700");
    EXPECT_EQ(ids(matching("n==1400")), texts{"e1400"});
    EXPECT_EQ(number("SELECT count(*) FROM terms"), 1500);
}

TEST_F(embedded_entities, leaves_nothing_of_what_it_purges) {
    put_numbered(1100);
    EXPECT_EQ(ids(matching("n==5")), texts{"e5"});
    direct_.execute("UPDATE entities SET purge_at = 0");
    store_->purge();
    EXPECT_EQ(number("SELECT count(*) FROM entities") + number("SELECT count(*) FROM terms") +
                  number("SELECT count(*) FROM places"),
              0);
}

TEST_F(embedded_entities, reads_while_a_write_is_under_way) {
    put_numbered(1);
    direct_.transact([&] {
        direct_.execute("DELETE FROM entities");
        EXPECT_EQ(ids(), texts{"e0"});
        EXPECT_EQ(load({{"e0", ""}}).size(), 1);
    });
    EXPECT_EQ(ids(), texts{});
}

TEST_F(embedded_entities, keeps_the_receipt_when_a_write_fails) {
    auto subject = fresh({"a", "T"});
    direct_.execute(
        "CREATE TRIGGER fault BEFORE INSERT ON entities BEGIN SELECT raise(ABORT, 'no'); END");
    EXPECT_EQ(save(subject).result, outcome::kind::unavailable);
    direct_.execute("DROP TRIGGER fault");
    EXPECT_TRUE(save(subject).ok());
}

TEST_F(embedded_entities, refuses_a_file_of_a_later_format) {
    direct_.execute("PRAGMA user_version = 2");
    EXPECT_THROW(open(), sqlite::error);
}

}  // namespace
}  // namespace penstock::context::entity_testing
