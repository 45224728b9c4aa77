#include "context/subscriptions/index/subscription_index.hpp"

#include <algorithm>
#include <map>
#include <random>
#include <set>

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "context/subscriptions/index/literals.hpp"
#include "context/subscriptions/index/pattern_set.hpp"
#include "record/json_edit.hpp"

namespace penstock::context {
namespace {

using handle = subscription_index::handle;
using texts = std::vector<std::string>;

/// Random names, patterns and subscriptions, from so few parts that many of them match.
class dice {
public:
    explicit dice(unsigned seed) : random_(seed) {}

    std::size_t below(std::size_t limit) { return random_() % limit; }
    std::string one_of(const texts& choices) { return choices[below(choices.size())]; }

    std::string several(const texts& parts, std::size_t most) {
        std::string text;
        for (auto count = 1 + below(most); count > 0; --count) {
            text += one_of(parts);
        }
        return text;
    }

    std::string name() {
        return several(
            {"a", "b", "ab", "A", "k", "S", "1", "-", "é", "É", "\u212A", "\u017F", "\n"}, 6);
    }

    std::string regex() {
        const auto body = [&] {
            return several(
                {"a",    "b",      "ab",      "A",       "k",        "s",     "1",
                 "-",    "é",      "\u212A",  "\u017F",  ".",        ".*",    "\\d",
                 "\\w+", "a?",     "(?:ab)*", "b+",      "[ab]",     "[^a]",  "(a|b1|)",
                 "a{2}", "b{0,2}", "\\b",     "(?i:kÉ)", "\\Qa-\\E", "\\x41", "(ab|abA)"},
                4);
        };
        auto text = one_of({"", "", "^", "(?i)"});
        text += body();
        text += one_of({"", "", "$"});
        return below(5) == 0 ? text + "|" + body() : text;
    }

    handle subscription_numbered(int number) {
        json_array_writer entities;
        for (auto count = 1 + below(2); count > 0; --count) {
            json_object_writer selector;
            below(2) == 0 ? selector.add("id", one_of(ids_)) : selector.add("idPattern", regex());
            if (const auto kind = below(3); kind > 0) {
                kind == 1 ? selector.add("type", one_of(ids_))
                          : selector.add("typePattern", one_of({".*", "^a", "b$", "."}));
            }
            entities.add(json_view(selector.finish()));
        }
        const auto watched = one_of({"", R"("x")", R"("y")", R"("x","z")"});
        const auto kinds = one_of({"", R"("entityUpdate")", R"("entityDelete","entityChange")"});
        const auto tenant = one_of({"", "acme"});
        return std::make_shared<const subscription>(
            compile({tenant, fmt::format("{:024}", number)},
                    one_of({"/#", "/#", "/", "/a", "/a/#", "/a/b/#", "/ab/#"}),
                    fmt::format(R"({{"subject":{{"entities":{},"condition":{{"attrs":[{}],)"
                                R"("alterationTypes":[{}]}}}},)"
                                R"("notification":{{"http":{{"url":"http://a.example"}}}}}})",
                                entities.finish(), watched, kinds)));
    }

    change some_change() {
        change made{.kind = static_cast<alteration>(below(4))};
        made.state.key = {below(2) == 0 ? one_of(ids_) : name(), one_of(ids_),
                          one_of({"/", "/a", "/a/b", "/a/b/c", "/ab"})};
        for (const auto* attribute_name : {"x", "y", "z"}) {
            const auto fate = below(5);
            if (fate > 0) {
                made.state.attributes.push_back({attribute_name, "Number", "1"});
            }
            if (fate > 1) {
                made.named.emplace_back(attribute_name);
            }
            if (fate > 2 && made.kind != alteration::update) {
                (fate == 3 ? made.changed : made.metadata_changed).emplace_back(attribute_name);
            }
        }
        return made;
    }

private:
    std::mt19937 random_;
    texts ids_{"a", "ab", "b1"};
};

texts literals_of(const std::string& expression, std::string_view crowded = "") {
    return needed_literals(expression, [&](auto literal) { return literal == crowded ? 9U : 0U; });
}

TEST(needed_literals, are_found_anywhere_in_a_pattern) {
    EXPECT_EQ(literals_of("^Room1.*"), texts{"room1"});
    EXPECT_EQ(literals_of(R"(\w+-north-\d+x$)"), texts{"-north-"});
    EXPECT_EQ(literals_of("room.*|hall.*"), (texts{"hall", "room"}));
    EXPECT_EQ(literals_of("^/bücher/.*"), texts{"cher/"});
}

TEST(needed_literals, are_the_empty_text_where_any_name_could_match) {
    for (const auto* expression : {R"(\w+)", "room|.", "(room)?", "é+"}) {
        EXPECT_EQ(literals_of(expression), texts{""}) << expression;
    }
}

TEST(needed_literals, avoid_one_that_many_patterns_share) {
    EXPECT_EQ(literals_of("^building-.*-42$"), texts{"building-"});
    EXPECT_EQ(literals_of("^building-.*-42$", "building-"), texts{"-42"});
}

/// A set of patterns, and the same as a plain list.
struct checked_patterns {
    void add(const std::string& text) {
        if (const auto [place, is_new] = all.try_emplace(text, text); is_new) {
            set.add({text, place->second});
        }
    }

    void remove_at(std::size_t index) {
        const auto place = std::next(all.begin(), static_cast<std::ptrdiff_t>(index));
        set.remove(place->first);
        all.erase(place);
    }

    void expect_agreement(const std::string& name) const {
        std::multiset<std::string> found;
        for (const auto* each : set.found_in(name)) {
            found.insert(each->text);
        }
        for (const auto& [text, compiled] : all) {
            ASSERT_EQ(found.erase(text), compiled.found_in(name) ? 1U : 0U)
                << text << " in " << name;
        }
        ASSERT_TRUE(found.empty());
    }

    pattern_set set;
    std::map<std::string, pattern> all;
};

TEST(pattern_set, finds_what_running_each_pattern_finds_as_they_come_and_go) {
    for (unsigned seed = 1; seed <= 3 && !HasFailure(); ++seed) {
        SCOPED_TRACE(fmt::format("seed {}", seed));
        dice random(seed);
        checked_patterns patterns;
        for (int step = 0; step < 4000 && !HasFailure(); ++step) {
            if (patterns.all.empty() || random.below(10) < (step < 2000 ? 9U : 1U)) {
                patterns.add(random.regex());
            } else {
                patterns.remove_at(random.below(patterns.all.size()));
            }
            if (step % 10 == 0) {
                patterns.expect_agreement(random.name());
            }
        }
    }
}

TEST(pattern_set, finds_patterns_that_are_too_large_to_run_together) {
    checked_patterns patterns;
    for (int count = 1; count <= 8; ++count) {
        patterns.add(fmt::format(R"(^\pL{{{},{}}}$)", count, count + 40));
    }
    EXPECT_EQ(patterns.set.found_in("abcé").size(), 4U);
    patterns.expect_agreement("abcé");
}

TEST(subscription_index, finds_what_asking_each_subscription_finds_as_they_come_and_go) {
    std::size_t matches = 0;
    for (unsigned seed = 1; seed <= 5; ++seed) {
        dice random(seed);
        subscription_index index;
        std::vector<handle> slots(300);
        for (int step = 0; step < 1000; ++step) {
            const auto slot = random.below(slots.size());
            const auto fresh = random.below(4) == 0
                                   ? nullptr
                                   : random.subscription_numbered(static_cast<int>(slot));
            index.replace(std::exchange(slots[slot], fresh), fresh);

            const auto tenant = random.one_of({"", "acme"});
            const auto cause = random.some_change();
            std::vector<handle> expected;
            std::ranges::copy_if(slots, std::back_inserter(expected), [&](const auto& each) {
                return each && each->key.tenant == tenant && is_triggered(*each, cause);
            });
            auto found = index.candidates(tenant, cause);
            std::erase_if(found, [&](const auto& each) { return !is_triggered(*each, cause); });
            ASSERT_EQ(found, expected) << "seed " << seed << ", step " << step;
            matches += found.size();
        }
        for (const auto& each : slots) {
            index.replace(each, nullptr);
        }
        EXPECT_TRUE(index.empty());
    }
    EXPECT_GT(matches, 5000U);
}

TEST(subscription_index, offers_none_that_differs_in_tenant_path_entity_or_attribute) {
    const subscription wanted{
        .key = {"acme", "1"},
        .service_path = "/a/#",
        .selectors = {{name_filter::like("^Room"), name_filter{.names = {"Room"}}}},
        .watched = {"heat"}};
    std::vector<subscription> all(6, wanted);
    all[1].key.tenant = "";
    all[2].service_path = "/a";
    all[3].selectors[0].id = name_filter::like("Room$");
    all[4].selectors[0].type.names = {"Hall"};
    all[5].watched = {"noise"};
    subscription_index index;
    for (const auto& each : all) {
        index.replace(nullptr, std::make_shared<const subscription>(each));
    }
    const change cause{.state = {.key = {"Room1", "Room", "/a/b"}}, .named = {"heat"}};
    EXPECT_EQ(index.candidates("acme", cause).size(), 1U);
}

TEST(subscription_index, finds_one_with_very_many_entities_and_attributes) {
    auto wide = std::make_shared<subscription>(subscription{.service_path = "/#"});
    for (int number = 0; number < 2000; ++number) {
        wide->selectors.push_back({.id = {.names = {std::to_string(number)}}});
        wide->watched.push_back(std::to_string(number));
    }
    subscription_index index;
    index.replace(nullptr, wide);
    EXPECT_EQ(index.candidates("", {.state = {.key = {"7", "T"}}, .named = {"9"}}).size(), 1U);
    index.replace(wide, nullptr);
    EXPECT_TRUE(index.empty());
}

}  // namespace
}  // namespace penstock::context
