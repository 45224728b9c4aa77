#include <string>

#include <gtest/gtest.h>

#include "tests/context/subscription_samples.hpp"

namespace penstock::context::samples {
namespace {

bool fires(const std::string& condition, const change& cause) {
    return is_triggered(
        compiled(body(to_receiver, every_room + R"(,"condition":{)" + condition + "}")), cause);
}

change of_kind(alteration kind) {
    auto made = warming();
    made.kind = kind;
    if (kind == alteration::update) {
        made.changed.clear();
    }
    return made;
}

TEST(subscription_trigger, needs_one_of_its_entities_within_its_service_path) {
    const auto picks = [](const std::string& entities, const std::string& scope) {
        return is_triggered(compiled(body(to_receiver, R"("entities":)" + entities), scope),
                            warming());
    };
    EXPECT_TRUE(picks(R"([{"id":"R2"},{"id":"R1"}])", "/a/#"));
    EXPECT_TRUE(picks(R"([{"idPattern":"1$","typePattern":"^Ro"}])", "/a/b"));
    EXPECT_FALSE(picks(R"([{"id":"R1","type":"Car"}])", "/#"));
    EXPECT_FALSE(picks(R"([{"id":"R1"}])", "/a"));
}

TEST(subscription_trigger, by_default_takes_creations_and_real_changes) {
    const auto plain = compiled(body());
    EXPECT_TRUE(is_triggered(plain, of_kind(alteration::create)));
    EXPECT_TRUE(is_triggered(plain, of_kind(alteration::change)));
    EXPECT_FALSE(is_triggered(plain, of_kind(alteration::update)));
    EXPECT_FALSE(is_triggered(plain, of_kind(alteration::erase)));
}

TEST(subscription_trigger, needs_a_watched_attribute_to_change_or_to_be_created) {
    EXPECT_TRUE(fires(R"("attrs":["x","t"])", warming()));
    EXPECT_FALSE(fires(R"("attrs":["h"])", warming()));
    EXPECT_TRUE(fires(R"("attrs":["n"])", of_kind(alteration::create)));
    EXPECT_FALSE(fires(R"("attrs":["x"])", of_kind(alteration::create)));
}

TEST(subscription_trigger, entity_update_takes_any_update_that_names_a_watched_attribute) {
    const std::string updates = R"("alterationTypes":["entityChange","entityUpdate"],"attrs":)";
    EXPECT_TRUE(fires(updates + R"(["h"])", of_kind(alteration::update)));
    EXPECT_TRUE(fires(updates + R"(["h"])", warming()));
    EXPECT_FALSE(fires(updates + R"(["n"])", warming()));
    EXPECT_FALSE(fires(updates + "[]", of_kind(alteration::create)));
}

TEST(subscription_trigger, entity_delete_ignores_the_attributes_but_not_the_expression) {
    const std::string deletes = R"("alterationTypes":["entityDelete"],"attrs":["x"])";
    EXPECT_TRUE(fires(deletes, of_kind(alteration::erase)));
    EXPECT_FALSE(fires(deletes + R"(,"expression":{"q":"t>30"})", of_kind(alteration::erase)));
}

TEST(subscription_trigger, takes_a_change_of_metadata_unless_told_not_to) {
    auto made = warming();
    std::swap(made.changed, made.metadata_changed);
    EXPECT_TRUE(fires(R"("attrs":["t"])", made));
    EXPECT_FALSE(fires(R"("attrs":["t"],"notifyOnMetadataChange":false)", made));
    EXPECT_FALSE(fires(R"("notifyOnMetadataChange":false)", made));
}

TEST(subscription_trigger, tests_the_expression_on_the_entity_as_it_is_afterwards) {
    EXPECT_TRUE(fires(R"("expression":{"q":"t==21;n==x"})", warming()));
    EXPECT_FALSE(fires(R"("expression":{"q":"t==20"})", warming()));
}

TEST(subscription_trigger, stays_quiet_if_only_changed_attrs_leaves_nothing_to_tell) {
    const auto tells = [](const std::string& selection) {
        return is_triggered(
            compiled(body(to_receiver + R"(,"onlyChangedAttrs":true,)" + selection)), warming());
    };
    EXPECT_TRUE(tells(R"("attrs":["t","h"])"));
    EXPECT_TRUE(tells(R"("attrs":["*"])"));
    EXPECT_TRUE(tells(R"("attrs":["h","alterationType"])"));
    EXPECT_FALSE(tells(R"("attrs":["h"])"));
    EXPECT_FALSE(tells(R"("exceptAttrs":["t"])"));
}

}  // namespace
}  // namespace penstock::context::samples
