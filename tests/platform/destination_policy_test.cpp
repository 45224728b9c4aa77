#include "platform/net/destination_policy.hpp"

#include <gtest/gtest.h>

#include "platform/net/endpoint.hpp"
#include "record/errors.hpp"

// These only compare texts: nothing here resolves a name or opens a socket.
namespace penstock {
namespace {

bool allows(const destination_policy& policy, std::string_view address) {
    return !policy.objection("receiver.example", address);
}

TEST(destination_policy, denies_the_link_local_networks_by_default_and_nothing_beside_them) {
    const destination_policy policy({}, destination_policy::default_deny());
    for (const auto* address : {"169.254.0.0", "169.254.255.255", "fe80::1", "FEBF:ffff::1"}) {
        EXPECT_FALSE(allows(policy, address)) << address;
    }
    for (const auto* address :
         {"169.253.255.255", "169.255.0.0", "fe7f::1", "fec0::1", "::1", "127.0.0.1", "10.0.0.1"}) {
        EXPECT_TRUE(allows(policy, address)) << address;
    }
}

TEST(destination_policy, knows_an_address_in_every_spelling) {
    const destination_policy policy({}, destination_policy::default_deny());
    for (const std::string host :
         {"169.254.1.2", "169.254.1.2.", "169.254.258", "169.16646402", "2851995906", "0xA9FE0102",
          "0xa9.0xfe.1.2", "0251.0376.01.02", "[::ffff:169.254.1.2]", "[::FFFF:a9fe:102]",
          "[0:0:0:0:0:ffff:a9fe:0102]", "[64:ff9b::169.254.1.2]", "[fe80::1%25eth0]"}) {
        EXPECT_FALSE(allows(policy, host)) << host;
        EXPECT_TRUE(policy.objection_to_url("http://" + host + ":80/path")) << host;
    }
}

TEST(destination_policy, takes_the_unspecified_address_for_loopback) {
    const destination_policy policy({}, {"127.0.0.0/8", "::1"});
    for (const auto* address : {"0.0.0.0", "0", "::", "::ffff:0.0.0.0"}) {
        EXPECT_FALSE(allows(policy, address)) << address;
    }
}

TEST(destination_policy, keeps_the_two_families_apart) {
    EXPECT_TRUE(allows({{}, {"::/0"}}, "192.0.2.1"));
    EXPECT_FALSE(allows({{}, {"::/0"}}, "2001:db8::1"));
    EXPECT_TRUE(allows({{}, {"0.0.0.0/0"}}, "2001:db8::1"));
    EXPECT_FALSE(allows({{}, {"0.0.0.0/0"}}, "192.0.2.1"));
    EXPECT_FALSE(allows({{}, {"::ffff:192.0.2.0/120"}}, "192.0.2.1"));
}

TEST(destination_policy, matches_a_prefix_that_ends_inside_an_octet) {
    const destination_policy policy({"172.16.0.0/12"}, {});
    EXPECT_TRUE(allows(policy, "172.31.255.255"));
    EXPECT_FALSE(allows(policy, "172.32.0.0"));
    EXPECT_FALSE(allows(policy, "172.15.255.255"));
}

TEST(destination_policy, matches_names_in_any_case_and_wildcards_by_whole_labels) {
    const destination_policy policy({"Hooks.example", "*.example.org"}, {});
    for (const auto* name :
         {"hooks.example", "HOOKS.EXAMPLE.", "a.example.org", "a.b.example.org"}) {
        EXPECT_FALSE(policy.objection(name, "192.0.2.1")) << name;
    }
    for (const auto* name :
         {"a.hooks.example", "example.org", "badexample.org", "a.example.org.b"}) {
        EXPECT_TRUE(policy.objection(name, "192.0.2.1")) << name;
    }
}

TEST(destination_policy, lets_a_denial_win_and_says_which_list_objects) {
    const destination_policy policy({"*.example", "10.0.0.0/8"}, {"db.example", "10.9.0.0/16"});
    EXPECT_EQ(policy.objection("a.example", "10.9.0.1"),
              "the destination a.example (10.9.0.1) is on the deny list");
    EXPECT_TRUE(policy.objection("db.example", "10.0.0.1"));
    EXPECT_FALSE(policy.objection("a.test", "10.0.0.1"));
    EXPECT_EQ(policy.objection("192.0.2.1", "192.0.2.1"),
              "the destination 192.0.2.1 is not on the allow list");
}

TEST(destination_policy, objects_to_what_it_cannot_check) {
    EXPECT_FALSE(allows({{}, {}}, ""));
    EXPECT_TRUE(destination_policy({}, {"db.example"}).objection("ｄb.example", "192.0.2.1"));
}

TEST(destination_policy, finds_the_hosts_of_a_url) {
    const destination_policy policy({}, {"db.example"});
    for (const auto* url :
         {"http://db.example", "https://a.example:secret@DB.example.:8/x", "http:///db.example/",
          "http://%64b.example/", "mqtt://db.example:1", "http://db.example?a@b",
          "http://db.example:${port}/", "kafka://a.example:1,[::1]:2,db.example:3"}) {
        EXPECT_EQ(policy.objection_to_url(url), "the destination db.example is on the deny list")
            << url;
    }
    for (const auto* url : {"http://db.example@a.example/", "http://a.example/db.example",
                            "http://a.example#@db.example", "http://%zz/", ""}) {
        EXPECT_FALSE(policy.objection_to_url(url)) << url;
    }
}

TEST(destination_policy, leaves_open_what_a_url_cannot_tell) {
    const destination_policy by_network({"10.0.0.0/8"}, {});
    EXPECT_FALSE(by_network.objection_to_url("http://a.example/"));
    EXPECT_TRUE(by_network.objection_to_url("http://192.0.2.1/"));
    const destination_policy by_name({"b.example"}, {});
    EXPECT_TRUE(by_name.objection_to_url("http://a.example/"));
    EXPECT_FALSE(by_name.objection_to_url("http://${host}/"));
}

TEST(destination_policy, refuses_a_rule_that_is_none) {
    for (const std::string rule :
         {"", "*", "*.", "a.*.example", "*example.org", "a..example", "a b", "http://a.example",
          "a.example:80", "10.0.0.0/33", "10.0.0.0/", "10.0.0.0/-1", "10/8", "010.0.0.1",
          "10.0.0.256", "::/129", "a.example/8"}) {
        EXPECT_THROW(destination_policy({rule}, {}), bad_input) << rule;
        EXPECT_THROW(destination_policy({}, {rule}), bad_input) << rule;
    }
}

TEST(endpoints, are_read_from_a_url_with_a_default_port) {
    const auto found = read_endpoints("kafka://a.example:1,[::1],b/", "kafka", 9092);
    ASSERT_EQ(found.size(), 3);
    EXPECT_EQ(found[0].text(), "a.example:1");
    EXPECT_EQ(found[1].text(), "[::1]:9092");
    EXPECT_EQ(found[2].text(), "b:9092");
}

TEST(endpoints, must_be_only_hosts_and_ports) {
    for (const auto* url :
         {"mqtt://a", "kafka://", "kafka://a,", "kafka://a:0", "kafka://a:65536",
          "kafka://a:", "kafka://a/b", "kafka://u:p@a", "kafka://a b", "kafka://[::1",
          "kafka://[::1]x1", "kafka://[a]", "kafka://a,SSL://b"}) {
        EXPECT_THROW(read_endpoints(url, "kafka", 9092), bad_input) << url;
    }
}

}  // namespace
}  // namespace penstock
