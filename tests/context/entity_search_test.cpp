#include <algorithm>
#include <random>

#include "context/store/ordering.hpp"
#include "tests/context/entity_store_support.hpp"

namespace penstock::context::entity_testing {
namespace {

/// Entities and queries that lie at the edges of what indexes can tell apart.
class generator {
public:
    stored_entity next_entity(int number) {
        auto made = fresh({fmt::format("e{}", number / 2), number % 2 == 0 ? "T" : pick({"U", "V"}),
                           pick({"/", "/", "/a", "/a/b", "/ab"})},
                          next_attributes());
        made.content.created = 1'700'000'000 * one_second + below(2000) * one_millisecond / 2;
        made.content.modified = made.content.created + below(3) * one_second;
        return made;
    }

    std::vector<attribute> next_attributes() {
        std::vector all{plain("n", std::to_string(below(400) - 200))};
        if (below(8) == 0) {
            all.push_back(dated("v", below(4) * one_second));
        } else if (below(8) > 0) {
            all.push_back(plain("v", next_value()));
            all.back().metadata = {{"m", "Any", std::to_string(below(50))}};
        }
        if (below(3) == 0) {
            all.push_back(point(below(21) - 10, below(2) == 0 ? below(21) - 10 : 180 - below(4)));
        }
        return all;
    }

    /// With a description.
    std::pair<entity_query, std::string> next_query() {
        expression::texts where{.q = below(3) == 0 ? "" : next_statement()};
        where.mq = below(8) == 0 ? pick({"v.m<5", "v.m==7,8", "!v.m", "v.m"}) : "";
        if (below(5) == 0) {
            set_area(where);
        }
        entity_query made{.selectors = next_selectors(), .where = expression::parse(where)};
        if (below(4) == 0) {
            made.scopes = {pick({"/", "/a", "/a/#"}), pick({"/ab", "/none/#"})};
        }
        auto text =
            fmt::format("q={} mq={} {} {} order=", where.q, where.mq, where.georel, where.coords);
        for (int count = below(3); count > 0; --count) {
            made.order.push_back({pick({"v", "v", "v", "n", "id", "type", "servicePath",
                                        "dateCreated", "dateModified"}),
                                  below(2) == 0});
            text += (made.order.back().descending ? " !" : " ") + made.order.back().name;
        }
        made.offset = below(2) == 0 ? 0 : below(below(4) == 0 ? 1000 : 30);
        made.limit = below(25);
        made.wants_total = below(4) == 0;
        return {std::move(made), std::move(text)};
    }

private:
    int below(int end) { return static_cast<int>(random_() % end); }
    std::string pick(const texts& choices) { return choices[random_() % choices.size()]; }

    std::string next_value() {
        if (below(10) == 0) {
            return '"' + long_text_ + pick({"a", "b", "c"}) + '"';
        }
        if (below(50) == 0) {
            std::string many = "[1000";
            for (int i = 0; i < 250; ++i) {
                many += fmt::format(",{}", i + 10);
            }
            return many + ']';
        }
        return pick({"null",
                     "true",
                     "false",
                     "0",
                     "-1.5",
                     "2",
                     "2.0",
                     "0.1",
                     "1e400",
                     "-1e400",
                     "9007199254740992",
                     "9007199254740993",
                     "0.10000000000000000001",
                     R"("")",
                     R"("a")",
                     R"("ab")",
                     R"("2")",
                     R"("é")",
                     "[]",
                     "[2,7]",
                     R"(["a",true])",
                     "[true]",
                     "[[2]]",
                     "[null]",
                     "{}",
                     R"({"k":2})",
                     R"({"k":[3,"a"]})",
                     R"({"k.":1})",
                     R"({"k/":1})"});
    }

    std::string next_statement() {
        return pick({"v",
                     "!v",
                     "v==2",
                     "v==2,a,true",
                     "v!=2",
                     "v>0.1",
                     "v>=0.1",
                     "v<0",
                     "v==null",
                     "v==false",
                     "v==1000",
                     "v>9007199254740992",
                     "v==9007199254740993",
                     "v>a",
                     "v<='ab'",
                     "v=='2'",
                     "v==a..b",
                     "v!=0..5",
                     "v~=^a",
                     "v.k==2",
                     "v.k>2",
                     "v==" + long_text_ + "b",
                     "v>" + long_text_ + "a",
                     "n>190",
                     "n<150;v>0",
                     "n==-3..3",
                     "v>1970-01-01T00:00:01Z",
                     "v==1970-01-01T00:00:02Z",
                     "dateCreated==2023-11-14T22:13:20.100Z",
                     "dateModified>2023-11-14T22:13:22.9Z",
                     "servicePath==/a"});
    }

    void set_area(expression::texts& where) {
        const std::vector<texts> areas{{"near;maxDistance:400000", "point", "1,1"},
                                       {"near;maxDistance:500000", "point", "0,-179"},
                                       {"near;maxDistance:15000000", "point", "89,0"},
                                       {"near;minDistance:900000", "point", "0,0"},
                                       {"coveredBy", "box", "0,0;5,5"},
                                       {"intersects", "line", "0,-10;0,10"},
                                       {"equals", "point", "2,179"},
                                       {"disjoint", "box", "-9,-9;9,9"}};
        const auto& area = areas[random_() % areas.size()];
        where.georel = area[0];
        where.geometry = area[1];
        where.coords = area[2];
    }

    std::vector<selector> next_selectors() {
        const std::vector<selector> choices{{.type = {.names = {"T"}}},
                                            {.type = {.names = {"U", "V"}}},
                                            {.type = name_filter::like("^[UT]")},
                                            {.id = name_filter::like("^e12?3")},
                                            {.id = name_filter::like("^e1|7$")},
                                            {.id = name_filter::like("^e2.*")},
                                            {{.names = {"e1", "e7"}}, {.names = {"T"}}},
                                            {{.names = {"e8", "e9"}}, {.names = {"U"}}},
                                            {.id = {.names = {"e3", "e30"}}}};
        std::vector<selector> picked;
        for (int count = below(4) - 1; count > 0; --count) {
            picked.push_back(choices[random_() % choices.size()]);
        }
        return picked;
    }

    std::mt19937 random_{4};
    std::string long_text_ = std::string(140, 'x');
};

/// The answer without any index.
page<entity> read_all(const std::vector<stored_entity>& all, const entity_query& wanted) {
    const ordering order(wanted);
    std::vector<ordering::rank> ranks;
    for (const auto& each : all) {
        const auto& key = each.content.key;
        const auto picks = [&](const auto& one) { return one.fits(key); };
        const auto holds = [&](const auto& scope) { return is_in_scope(key.service_path, scope); };
        if (each.exists && std::ranges::any_of(wanted.scopes, holds) &&
            (wanted.selectors.empty() || std::ranges::any_of(wanted.selectors, picks)) &&
            wanted.where.holds(each.content)) {
            ranks.push_back(order.rank_of(each.content));
        }
    }
    const auto end = std::min(ranks.size(), wanted.offset + wanted.limit);
    std::ranges::partial_sort(ranks, ranks.begin() + static_cast<std::ptrdiff_t>(end),
                              [&](const auto& a, const auto& b) { return order.is_before(a, b); });
    page<entity> result{.total = wanted.wants_total ? std::ssize(ranks) : 0};
    for (auto i = wanted.offset; i < end; ++i) {
        result.items.push_back({.key = ranks[i].key});
    }
    return result;
}

texts keys_of(const page<entity>& found) {
    texts keys{fmt::format("total {}", found.total)};
    keys.reserve(found.items.size() + 1);
    for (const auto& each : found.items) {
        keys.push_back(each.key.id + ' ' + each.key.type);
    }
    return keys;
}

class entity_search_contract : public entity_contract {
protected:
    void agrees_with_reading_all(int size, int queries) {
        generator source;
        std::vector<stored_entity> all;
        all.reserve(size);
        for (int i = 0; i < size; ++i) {
            all.push_back(source.next_entity(i));
        }
        store_->save("", all);
        for (int i = 0; i < queries; ++i) {
            // Indexes that are there by now have to follow.
            auto& changed = all[i * 7 % size];
            changed.content.attributes = source.next_attributes();
            changed.content.created += i % 2;
            changed.exists = i % 10 != 0;
            ASSERT_TRUE(save(changed).ok());

            const auto [wanted, text] = source.next_query();
            ASSERT_EQ(keys_of(store_->find("", wanted)), keys_of(read_all(all, wanted)))
                << "query " << i << ": " << text;
        }
    }
};

TEST_P(entity_search_contract, sorts_values_by_kind_and_ties_by_creation) {
    put({fresh({"true", "T"}, {plain("v", "true")}), fresh({"array", "T"}, {plain("v", "[0]")}),
         fresh({"object", "T"}, {plain("v", "{}")}), fresh({"text", "T"}, {plain("v", R"("1")")}),
         fresh({"ten", "T"}, {plain("v", "10")}), fresh({"date", "T"}, {dated("v", 9'500'000)}),
         fresh({"nine", "T"}, {plain("v", "9")}), fresh({"null", "T"}, {plain("v", "null")}),
         fresh({"missing", "T"})});
    EXPECT_EQ(ids({.order = {{"v"}}}),
              (texts{"null", "missing", "nine", "date", "ten", "text", "object", "array", "true"}));
    EXPECT_EQ(ids({.order = {{"v", true}}, .offset = 6}), (texts{"nine", "null", "missing"}));
    EXPECT_EQ(ids({.order = {{"v"}, {"id"}}, .limit = 2}), (texts{"missing", "null"}));
}

TEST_P(entity_search_contract, puts_the_nearest_first_unless_told_otherwise) {
    put({fresh({"far", "T"}, {point(0, 2)}), fresh({"near", "T"}, {point(0, 1)}),
         fresh({"beyond", "T"}, {point(0, 9)}), fresh({"nowhere", "T"})});
    auto wanted = around("near;maxDistance:300000", "point", "0,0");
    EXPECT_EQ(ids(wanted), (texts{"far", "near"}));
    wanted.order = {{"geo:distance"}};
    EXPECT_EQ(ids(wanted), (texts{"near", "far"}));
    wanted.order = {{"geo:distance", true}};
    EXPECT_EQ(ids(wanted), (texts{"far", "near"}));
}

TEST_P(entity_search_contract, counts_all_matches_whatever_the_page) {
    put_numbered(10);
    for (auto wanted : {entity_query(), matching("n>=0")}) {
        wanted.wants_total = true;
        wanted.limit = 0;
        EXPECT_EQ(keys_of(store_->find("", wanted)), texts{"total 10"});
        wanted.limit = SIZE_MAX;
        wanted.offset = 9;
        EXPECT_EQ(keys_of(store_->find("", wanted)), (texts{"total 10", "e9 T"}));
        wanted.offset = SIZE_MAX;
        EXPECT_EQ(keys_of(store_->find("", wanted)), texts{"total 10"});
    }
}

TEST_P(entity_search_contract, reads_all_matches_in_parts_by_their_keys) {
    put({fresh({"b", "T"}), fresh({"a", "U"}), fresh({"a", "T", "/p"}), fresh({"a", "T"}),
         fresh({"c", "T"}, {plain("skip", "1")})});
    auto wanted = matching("!skip");
    wanted.limit = 1;
    std::vector<entity_key> seen;
    for (entity_key last; seen.size() < 10; seen.push_back(last)) {
        wanted.after = last;
        const auto part = store_->find("", wanted);
        if (part.items.empty()) {
            break;
        }
        last = part.items[0].key;
    }
    EXPECT_EQ(seen,
              (std::vector<entity_key>{{"a", "T"}, {"a", "T", "/p"}, {"a", "U"}, {"b", "T"}}));
}

TEST_P(entity_search_contract, takes_thousands_of_selectors) {
    put_numbered(3);
    entity_query wanted;
    for (int i = 2; i < 12'000; ++i) {
        wanted.selectors.push_back({.id = {.names = {fmt::format("e{}", i)}}});
        if (i == 5000) {
            EXPECT_EQ(ids(wanted), texts{"e2"});
        }
    }
    EXPECT_EQ(ids(wanted), texts{"e2"});
}

TEST_P(entity_search_contract, agrees_with_reading_all_in_a_small_tenant) {
    agrees_with_reading_all(120, 200);
}

TEST_P(entity_search_contract, agrees_with_reading_all_where_indexes_are_used) {
    agrees_with_reading_all(1100, 200);
}

INSTANTIATE_TEST_SUITE_P(stores, entity_search_contract, ::testing::Values("embedded", "mongodb"),
                         [](const auto& each) { return each.param; });

}  // namespace
}  // namespace penstock::context::entity_testing
