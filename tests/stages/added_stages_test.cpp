#include <stdexcept>

#include <gmock/gmock.h>

#include "stages/builtin_stages.hpp"

namespace penstock {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

stage_spec named(std::string name) {
    return {.info = {.name = std::move(name)}};
}

void expect_refusal(const std::vector<stage_spec>& own, const std::string& cause) {
    const auto before = builtin_stages().size();
    EXPECT_THAT([&] { add_stages(own); }, ThrowsMessage<std::invalid_argument>(HasSubstr(cause)));
    EXPECT_EQ(builtin_stages().size(), before);
}

TEST(add_stages, refuses_the_name_of_any_stage_of_penstock) {
    for (const std::string name :
         {"rename", "register", "unregister", "resequence", "aggregate", "branch"}) {
        expect_refusal({named("fine"), named(name)}, '"' + name + "\": another has that name");
    }
}

TEST(add_stages, refuses_a_name_that_is_given_twice) {
    expect_refusal({named("twin"), named("twin")}, "\"twin\": another has that name");
}

TEST(add_stages, refuses_an_empty_name) {
    expect_refusal({named("")}, "without a name");
}

}  // namespace
}  // namespace penstock
