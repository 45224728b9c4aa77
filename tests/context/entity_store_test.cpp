#include <algorithm>
#include <thread>

#include "context/model/values.hpp"
#include "tests/context/entity_store_support.hpp"

namespace penstock::context::entity_testing {
namespace {

using namespace std::string_literals;
using kind = outcome::kind;

class entity_store_contract : public entity_contract {
protected:
    texts pending(std::int64_t before, std::size_t limit) {
        texts found;
        store_->visit_pending(before, limit, [&](const auto& tenant, const auto& key) {
            found.push_back(tenant + ':' + key.id + ':' + key.type + ':' + key.service_path);
        });
        std::ranges::sort(found);
        return found;
    }
};

TEST_P(entity_store_contract, keeps_all_of_an_entity_for_the_next_process) {
    auto speed = plain("speed", "12.5", "Number");
    speed.metadata = {{"z", "Text", R"("last")"}, {"at", "DateTime", date_value(1'234'000)}};
    speed.created = 1'700'000'000'123'457;
    speed.modified = speed.created + 1;
    auto subject = fresh({"car", "Car", "/a/b"},
                         {speed, dated("due", 253'402'300'799'999'000), dated("born", -1'001'000),
                          point(40, -3), plain("never", "null", "DateTime")});
    subject.revision = 77;
    subject.expires = 4'000'000'000 * one_second;
    subject.correlator = "abc";
    subject.fences = "\0\xff"s;
    subject.pending = {"\xfe\0one"s, ""};
    ASSERT_TRUE(save(subject).ok());

    store_.reset();
    store_ = open();
    const auto found = get(subject.content.key);
    EXPECT_EQ(found.content, subject.content);
    EXPECT_TRUE(found.exists);
    EXPECT_EQ(found.revision, 77);
    EXPECT_EQ(found.expires, subject.expires);
    EXPECT_EQ(found.correlator, "abc");
    EXPECT_EQ(found.fences, subject.fences);
    EXPECT_EQ(found.pending, subject.pending);
    EXPECT_EQ(found.receipt, subject.receipt);
}

TEST_P(entity_store_contract, takes_no_name_or_value_for_an_operator) {
    auto subject = fresh({"$a'\0; --"s, "$type", "/"});
    for (const auto& name : {"a.b"s, "a=b"s, "$set"s, "n\0l"s, ""s, "f()x"s, "é"s}) {
        auto odd = plain(name, R"({"$gt":"$x","a.b":{"":"\u0000","\u0000=":[]}})");
        odd.metadata = {{name, "T", R"("$y")"}};
        subject.content.attributes.push_back(odd);
    }
    for (const auto* step : {"insert", "update"}) {
        ASSERT_TRUE(save(subject).ok()) << step;
        EXPECT_EQ(get(subject.content.key).content, subject.content) << step;
    }
    EXPECT_EQ(ids({.selectors = {{.id = {.names = {subject.content.key.id}}}}}).size(), 1);
    EXPECT_EQ(ids(matching("$set.$gt==$x")).size(), 1);
}

TEST_P(entity_store_contract, rounds_no_number) {
    const std::string numbers =
        "[0,-0.0,1.10,0.1,9007199254740993,-9223372036854775808,123456789012345678901234567890,"
        "0.12345678901234567890123,1e400,5e-324]";
    put({fresh({"e", "T"}, {plain("all", numbers)})});
    const auto stored = get({"e", "T"}).content.attributes.at(0).value;
    EXPECT_TRUE(same_value(json_view(stored), json_view(numbers))) << stored;
}

TEST_P(entity_store_contract, loads_each_once_and_any_type_for_an_empty_one) {
    put({fresh({"a", "T"}), fresh({"a", "U"}), fresh({"a", "T", "/p"}), fresh({"ab", "T"})});
    EXPECT_EQ(load({{"a", ""}}).size(), 2);
    EXPECT_EQ(load({{"a", ""}, {"a", "T"}, {"a", "T"}, {"a", "", "/p"}, {"b", ""}}).size(), 3);
    EXPECT_EQ(load({{"a", "V"}, {"a", "U", "/p"}}).size(), 0);
    EXPECT_EQ(load({}).size(), 0);
}

TEST_P(entity_store_contract, keeps_tenants_apart) {
    put({fresh({"a", "T"})}, "one");
    put({fresh({"a", "T"}), fresh({"b", "U"})}, "two");
    EXPECT_EQ(ids({}, "one"), texts{"a"});
    EXPECT_EQ(ids(), texts{});
    EXPECT_EQ(load({{"b", "U"}}, "one").size(), 0);
    EXPECT_EQ(store_->types("two", {}).total, 2);
}

TEST_P(entity_store_contract, supersedes_only_the_stale_writes_of_a_batch) {
    std::vector batch{fresh({"stale", "T"}), fresh({"current", "T"})};
    store_->save("", batch);
    auto winner = batch[0];
    winner.content.attributes = {plain("by", "1")};
    ASSERT_TRUE(save(winner).ok());
    put({fresh({"taken", "T"}, {plain("by", "1")})});

    batch.push_back(fresh({"taken", "T"}));
    batch.push_back(fresh({"new", "T"}));
    for (auto& each : batch) {
        each.content.attributes = {plain("by", "2")};
    }
    const auto outcomes = open()->save("", batch);
    EXPECT_EQ(outcomes.at(0).result, kind::superseded);
    EXPECT_EQ(outcomes.at(1).result, kind::done);
    EXPECT_EQ(outcomes.at(2).result, kind::superseded);
    EXPECT_EQ(outcomes.at(3).result, kind::done);
    EXPECT_EQ(ids(matching("by==2")), (texts{"current", "new"}));
    EXPECT_EQ(batch[2].receipt, "");
}

TEST_P(entity_store_contract, loses_no_update_when_two_processes_race) {
    constexpr int writers = 4;
    constexpr int turns = 8;
    const std::vector stores{store_, open()};
    const std::vector<entity_key> key{{"shared", "T"}};
    const auto append = [&](entity_store& store, const std::string& name) {
        auto held = store.load("", key);
        held.resize(1, fresh(key[0]));
        held[0].content.attributes.push_back(plain(name, "1"));
        ++held[0].revision;
        return store.save("", held).at(0).result;
    };
    std::vector<std::jthread> threads;
    threads.reserve(writers);
    for (int writer = 0; writer < writers; ++writer) {
        threads.emplace_back([&, writer] {
            for (int turn = 0; turn < turns; ++turn) {
                while (append(*stores[writer % 2], fmt::format("a{}_{}", writer, turn)) ==
                       kind::superseded) {
                }
            }
        });
    }
    threads.clear();
    EXPECT_EQ(get(key[0]).content.attributes.size(), writers * turns);
}

TEST_P(entity_store_contract, shows_a_tombstone_only_to_load_until_it_is_revived) {
    auto subject = fresh({"a", "T"}, {point(1, 1)});
    ASSERT_TRUE(save(subject).ok());
    subject.exists = false;
    subject.content = {.key = subject.content.key};
    subject.fences = "fence";
    ASSERT_TRUE(save(subject).ok());

    EXPECT_EQ(store_->find("", {.wants_total = true}).total, 0);
    EXPECT_EQ(ids(matching("!x")), texts{});
    EXPECT_EQ(store_->types("", {}).total, 0);
    auto found = get({"a", ""});
    EXPECT_FALSE(found.exists);
    EXPECT_EQ(found.fences, "fence");

    put({fresh({"b", "T"})});
    found.exists = true;
    found.content = fresh({"a", "T"}).content;
    ASSERT_TRUE(save(found).ok());
    EXPECT_EQ(ids(), (texts{"b", "a"}));
    EXPECT_EQ(ids(around("near;maxDistance:10", "point", "1,1")), texts{});
}

TEST_P(entity_store_contract, hides_what_has_expired_before_it_is_removed) {
    const auto now = unique_now();
    put({fresh({"gone", "Old"}, {dated("dateExpires", now - 2 * expiry_grace)}),
         fresh({"later", "T"}, {dated("dateExpires", now + 3600 * one_second)}),
         fresh({"no_date", "T"}, {plain("dateExpires", "5")})});
    EXPECT_EQ(ids(), (texts{"later", "no_date"}));
    EXPECT_EQ(ids(matching("dateExpires")), (texts{"later", "no_date"}));
    EXPECT_EQ(store_->types("", {}).total, 1);
    EXPECT_EQ(load({{"gone", ""}}).size(), 1);
}

TEST_P(entity_store_contract, counts_the_grace_from_when_the_expiry_was_set) {
    auto expiry = dated("dateExpires", one_second);
    expiry.modified = unique_now() + 3600 * one_second;
    put({fresh({"just_set", "T"}, {expiry})});
    EXPECT_EQ(ids(), texts{"just_set"});
}

TEST_P(entity_store_contract, removes_what_expires_and_does_not_let_a_stale_write_bring_it_back) {
    std::vector batch{fresh({"due", "T"}), fresh({"spared", "T"}), fresh({"later", "T"})};
    batch[1].expires = batch[2].expires = unique_now() + 3600 * one_second;
    store_->save("", batch);
    batch[0].expires = unique_now() - 3600 * one_second;
    batch[1].expires.reset();
    store_->save("", batch);

    ASSERT_TRUE(testing::eventually([&] {
        store_->purge();
        return load({{"due", "T"}}).empty();
    }));
    EXPECT_EQ(save(batch[0]).result, kind::superseded);
    EXPECT_EQ(ids(), (texts{"spared", "later"}));
    EXPECT_EQ(get({"spared", "T"}).expires, std::nullopt);
}

TEST_P(entity_store_contract, names_those_with_old_pending_changes_in_every_tenant) {
    const auto waiting = [](entity_key key, std::int64_t revision) {
        auto subject = fresh(std::move(key));
        subject.revision = revision;
        subject.pending = {"change"};
        return subject;
    };
    auto tombstone = waiting({"b", "U", "/p"}, 6);
    tombstone.exists = false;
    put({waiting({"a", "T"}, 5), waiting({"recent", "T"}, 10), fresh({"idle", "T"})});
    ASSERT_TRUE(save(tombstone, "other").ok());

    EXPECT_EQ(pending(10, 100), (texts{":a:T:/", "other:b:U:/p"}));
    EXPECT_EQ(pending(11, 2).size(), 2);
    tombstone.pending.clear();
    ASSERT_TRUE(save(tombstone, "other").ok());
    EXPECT_EQ(pending(10, 100), texts{":a:T:/"});
}

TEST_P(entity_store_contract, sums_up_types_by_name) {
    put({fresh({"1", "Room"}, {plain("t.c", "1", "Number"), plain("a", "1", "Number")}),
         fresh({"2", "Room", "/p"}, {plain("t.c", "1", "Float"),
                                     dated("dateExpires", unique_now() + 3600 * one_second)}),
         fresh({"3", "Car", "/p/q"}), fresh({"4", "bus", "/pq"})});

    const auto rooms = store_->types("", {.offset = 1, .limit = 1});
    EXPECT_EQ(rooms.total, 3);
    ASSERT_EQ(rooms.items.size(), 1);
    EXPECT_EQ(rooms.items[0].type, "Room");
    EXPECT_EQ(rooms.items[0].count, 2);
    EXPECT_EQ(rooms.items[0].attributes,
              (std::vector<type_summary::usage>{{"a", {"Number"}}, {"t.c", {"Float", "Number"}}}));

    const auto scoped = store_->types("", {.scopes = {"/p/#"}, .wants_attributes = false});
    ASSERT_EQ(scoped.items.size(), 2);
    EXPECT_EQ(scoped.items[1].count, 1);
    EXPECT_TRUE(scoped.items[1].attributes.empty());
    EXPECT_EQ(store_->types("", {.type = "Car"}).items.at(0).count, 1);
    EXPECT_EQ(store_->types("", {.type = "None"}).total, 0);
    EXPECT_EQ(store_->types("", {.limit = 0}).total, 3);
}

INSTANTIATE_TEST_SUITE_P(stores, entity_store_contract, ::testing::Values("embedded", "mongodb"),
                         [](const auto& each) { return each.param; });

}  // namespace
}  // namespace penstock::context::entity_testing
