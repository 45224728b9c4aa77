#include "tests/support/mongo.hpp"

#include <future>
#include <latch>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "platform/options/yaml.hpp"
#include "platform/store/mongo/from_json.hpp"
#include "tests/support/records.hpp"

namespace penstock::mongo {
namespace {

using namespace std::chrono_literals;
using std::chrono::steady_clock;
using ::testing::AllOf;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::SizeIs;
using kind = outcome::kind;

options options_of(const std::string& yaml) {
    return read_options(parse_yaml(yaml, "test.yaml"));
}

std::string refusal_of(const std::string& yaml) {
    return testing::error_of<config_error>([&] { options_of(yaml); });
}

TEST(mongo_options, need_only_a_uri) {
    const auto given = options_of("uri: mongodb://127.0.0.1");
    EXPECT_EQ(given.database, "penstock");
    EXPECT_EQ(given.pool_size, 8);
    EXPECT_THAT(reference(), SizeIs(3));
}

TEST(mongo_options, take_what_keeps_the_promises) {
    EXPECT_NO_THROW(options_of(
        "uri: mongodb://u:p%40ss@127.0.0.1:1,127.0.0.1:2/admin?replicaSet=a&w=majority&journal=true"
        "&retryWrites=true&readConcernLevel=majority&tls=true&socketTimeoutMS=500&appName=x"));
}

TEST(mongo_options, name_an_option_that_is_unknown_or_breaks_a_promise) {
    for (const std::string setting :
         {"w=0", "w=1", "w=east", "safe=false", "journal=false", "readPreference=secondary",
          "readPreference=primaryPreferred", "readPreference=anyone", "readConcernLevel=available",
          "maxPoolSize=3", "socketTimeoutMS=-1", "connectTimeoutMS=soon", "tsl=true",
          "tls=maybe"}) {
        EXPECT_THAT(refusal_of("uri: mongodb://u:p@127.0.0.1/?appName=x&" + setting),
                    HasSubstr("test.yaml:1:1: the URI's option \"" +
                              setting.substr(0, setting.find('=')) + '"'));
    }
}

TEST(mongo_options, refuse_a_bad_database_or_pool) {
    const std::string uri = "uri: mongodb://127.0.0.1\n";
    EXPECT_THAT(refusal_of(uri + "database: a.b"), HasSubstr("\"database\" must be"));
    EXPECT_THAT(refusal_of(uri + "database: " + std::string(64, 'a')), HasSubstr("up to 63"));
    EXPECT_THAT(refusal_of(uri + "pool_size: 257"), HasSubstr("at most 256"));
}

TEST(mongo_options, never_show_a_password) {
    for (const std::string uri :
         {"mongodb://u:hush:hush@127.0.0.1", "mongodb://u:hush@hush@127.0.0.1",
          "mongodb+srv://u:hush@hush@db.example.invalid", "mongodb://u:hush%zz@127.0.0.1",
          "mongodb://u:12/hush@127.0.0.1", "mongodb://u:12/?hush=hush@127.0.0.1",
          "http://u:hush@127.0.0.1", "mongodb://u:hush", "mongodb://u:hush@127.0.0.1/?w=0",
          "mongodb://127.0.0.1/?tlsCertificateKeyFilePassword=a&hush",
          "mongodb://127.0.0.1/?tlsCertificateKeyFilePassword=hush%zz"}) {
        ::testing::internal::CaptureStderr();
        const auto message = refusal_of("uri: " + uri);
        EXPECT_THAT(message + ::testing::internal::GetCapturedStderr(),
                    AllOf(HasSubstr("the URI"), Not(HasSubstr("hush"))))
            << uri;
    }
}

/// As libbson reads it.
std::string converted(std::string_view json) {
    return value(from_json(check_json(json))).show();
}

TEST(mongo_from_json, keeps_every_kind_of_value_and_the_last_of_a_name) {
    EXPECT_EQ(converted(R"({"a":0,"b":[null,true,false,[],{}],"\u00e9":"x\u0000y","\u0061":1})"),
              R"({ "a" : 1, "b" : [ null, true, false, [  ], {  } ], "é" : "x\u0000y" })");
}

TEST(mongo_from_json, gives_a_number_the_first_type_that_holds_it) {
    const std::vector<std::pair<std::string, value::kind>> cases{
        {"-2147483648", value::kind::int32},
        {"2147483648", value::kind::int64},
        {"-9223372036854775808", value::kind::int64},
        {"100000000000000000000", value::kind::decimal},
        {"1.10", value::kind::real},
        {"1E3", value::kind::real},
        {"-0.0", value::kind::real},
        {"0.10000000000000001", value::kind::real},
        {"9007199254740993.0", value::kind::decimal},
        {"1e400", value::kind::decimal},
        {"1e-400", value::kind::decimal}};
    for (const auto& [text, type] : cases) {
        EXPECT_TRUE(from_json(check_json("{\"n\":" + text + "}"))["n"].is(type)) << text;
    }
    EXPECT_THAT(converted(R"({"n":-1234567890123456789012345678901.234})"),
                HasSubstr(R"("$numberDecimal" : "-1234567890123456789012345678901.234")"));
}

TEST(mongo_from_json, rounds_nothing) {
    for (const std::string text : {"12345678901234567890123456789012345", "1e7000", "1e-7000",
                                   "0.12345678901234567890123456789012345", "1e999999999"}) {
        EXPECT_THAT(testing::error_of([&] { converted("{\"n\":" + text + "}"); }),
                    HasSubstr("cannot hold the number " + text));
    }
}

TEST(mongo_cluster, answers_a_ping) {
    const testing::mongo_database database;
    EXPECT_NO_THROW(database.connect()->ping());
}

TEST(mongo_cluster, fails_a_ping_soon_if_the_server_is_down_or_silent) {
    const testing::absent_mongodb server;
    for (const bool is_silent : {false, true}) {
        if (is_silent) {
            server.holder.listen(8);
        }
        cluster subject({server.uri() + "&connectTimeoutMS=200"});
        const auto started = steady_clock::now();
        EXPECT_THAT(testing::error_of<error>([&] { subject.ping(); }),
                    HasSubstr("cannot reach MongoDB"));
        EXPECT_LT(steady_clock::now() - started, 5s);
    }
}

TEST(mongo_cluster, asks_for_a_journaled_majority) {
    testing::mongo_database database;
    database.run({{"profile", 2}});
    database.connect()->run([](connection& link) { insert(link, "c", std::vector<document>(1)); });
    EXPECT_THAT(database.find("system.profile", {{"command.insert", "c"},
                                                 {"command.writeConcern.w", "majority"},
                                                 {"command.writeConcern.j", true}}),
                SizeIs(1));
}

TEST(mongo_cluster, runs_as_much_work_at_once_as_it_has_connections) {
    const testing::mongo_database database;
    std::latch all_started(4);
    testing::inbox<outcome> results;
    const auto subject = database.connect();
    for (int i = 0; i < 4; ++i) {
        subject->submit([&](connection&) { all_started.arrive_and_wait(); },
                        [&](const outcome& result) { results.put(result); });
    }
    for (int i = 0; i < 4; ++i) {
        EXPECT_TRUE(results.take().ok());
    }
}

TEST(mongo_cluster, finishes_what_was_submitted_before_it_is_destroyed) {
    testing::mongo_database database;
    auto subject = database.connect();
    subject->ping();
    for (int i = 0; i < 50; ++i) {
        subject->submit([](connection& link) { insert(link, "c", std::vector<document>(1)); },
                        [](const outcome&) {});
    }
    subject.reset();
    EXPECT_THAT(database.find("c"), SizeIs(50));
}

TEST(mongo_cluster, is_destroyed_promptly_while_the_server_is_down) {
    const testing::absent_mongodb server;
    std::atomic<int> unavailable = 0;
    const auto started = steady_clock::now();
    {
        cluster subject({server.uri(60'000)});
        for (int i = 0; i < 2000; ++i) {
            subject.submit([](connection&) {},
                           [&](const outcome& result) {
                               unavailable += result.result == kind::unavailable ? 1 : 0;
                           });
        }
    }
    EXPECT_LT(steady_clock::now() - started, 10s);
    EXPECT_EQ(unavailable, 2000);
}

TEST(mongo_cluster, can_be_destroyed_by_its_own_thread) {
    const testing::mongo_database database;
    auto subject = database.connect();
    std::promise<void> ended;
    auto end = ended.get_future();
    subject->submit([](connection&) {},
                    [&, ended = std::move(ended)](const outcome&) mutable {
                        subject.reset();
                        ended.set_value_at_thread_exit();
                    });
    ASSERT_EQ(end.wait_for(testing::test_patience), std::future_status::ready);
    EXPECT_EQ(subject, nullptr);
}

class mongo_bulk : public ::testing::Test {
protected:
    std::vector<kind> insert_all(const std::vector<document>& documents) {
        std::vector<kind> kinds;
        client->run([&](connection& link) {
            for (const auto& each : insert(link, "c", documents)) {
                kinds.push_back(each.result);
            }
        });
        return kinds;
    }

    static document with_id(int id, std::size_t padding = 0) {
        return {{"_id", id}, {"padding", std::string(padding, 'x')}};
    }

    testing::mongo_database database;
    std::shared_ptr<cluster> client = database.connect();
};

TEST_F(mongo_bulk, accounts_for_every_write_around_a_duplicate_and_an_oversized_one) {
    EXPECT_THAT(insert_all({with_id(1), with_id(1), with_id(2, 10'000'000), with_id(3, 17'000'000),
                            with_id(4, 10'000'000), with_id(5), with_id(4), with_id(6)}),
                ElementsAre(kind::done, kind::failed, kind::done, kind::failed, kind::done,
                            kind::done, kind::failed, kind::done));
    EXPECT_THAT(database.find("c"), SizeIs(5));
}

TEST_F(mongo_bulk, leaves_every_write_unavailable_after_a_write_concern_error) {
    database.fail("insert", {{"writeConcernError", document{{"code", 64}, {"errmsg", "slow"}}}});
    EXPECT_THAT(insert_all({with_id(1), with_id(1)}),
                ElementsAre(kind::unavailable, kind::unavailable));
}

TEST_F(mongo_bulk, does_not_let_a_duplicate_hide_a_connection_that_is_lost_later) {
    database.fail("insert", {{"closeConnection", true}}, {{"skip", 1}});
    EXPECT_THAT(insert_all({with_id(1), with_id(1), with_id(2, 5'000'000), with_id(3)}),
                ElementsAre(kind::done, kind::failed, kind::unavailable, kind::unavailable));
}

TEST_F(mongo_bulk, gives_up_on_a_server_that_stalls_and_then_works_again) {
    client = database.connect("&socketTimeoutMS=1500");
    database.fail("insert", {{"blockConnection", true}, {"blockTimeMS", 2500}, {"errorCode", 2}});
    EXPECT_THAT(insert_all({with_id(1)}), Each(kind::unavailable));
    EXPECT_THAT(insert_all({with_id(2)}), Each(kind::done));
}

}  // namespace
}  // namespace penstock::mongo
