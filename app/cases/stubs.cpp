#include "app/cases/stubs.hpp"

#include <algorithm>
#include <span>

#include "app/cases/stage_names.hpp"

namespace penstock::cases {
namespace {

struct stub_options : stub {
    std::optional<std::string> error;
    std::optional<std::string> retry;
    std::optional<std::string> unavailable;
};

option_set<stub_options> stub_keys() {
    using options = stub_options;
    return option_set<options>()
        .optional<std::optional<std::string>>("id", &options::id, "It is for this record only.")
        .optional<condition>("when", &options::when, "It is for records that match.")
        .optional<std::optional<std::size_t>>("times", &options::times, "How often it answers.")
        .optional<std::optional<json_literal>>("reply", &options::reply, "What it answers.")
        .optional<std::optional<std::size_t>>("status", &options::status, "An HTTP status.")
        .optional("error", &options::error, "Why the record is a dead letter.")
        .optional("retry", &options::retry, "Why the record is tried again.")
        .optional("unavailable", &options::unavailable, "Why the stage is down.");
}

stub read_stub(const node& source, const named_step& named) {
    const auto given = stub_keys().read(source.expect(node::kind::map));
    const auto refuse_if = [&](bool is_wrong, const char* cause) {
        if (is_wrong) {
            throw config_error(source.where, cause);
        }
    };
    const bool is_http = named.step.name == "http";
    const auto answers = {given.reply || given.status, given.error.has_value(),
                          given.retry.has_value(), given.unavailable.has_value()};
    refuse_if(std::ranges::count(answers, true) > 1,
              R"(give only one of a reply, "error", "retry" and "unavailable")");
    refuse_if(given.status && !is_http,
              R"(only "http" has a "status"; give "error", "retry" or "unavailable")");
    refuse_if(given.status && (given.status < 200U || given.status > 599U),
              "status: it must be from 200 to 599");
    refuse_if(given.reply && named.step.stage.is_target,
              R"(a target has no "reply"; give "error", "retry" or "unavailable")");
    refuse_if(given.reply && !is_http && !given.reply->text.starts_with('{'),
              "reply: expected a map, such as {merge: {words: 3}}");

    stub made = static_cast<const stub&>(given);
    made.stage = named.name;
    made.where = source.where;
    if (given.error) {
        made.result = outcome::failed(*given.error);
    } else if (given.retry) {
        made.result = outcome::retry(*given.retry);
    } else if (given.unavailable) {
        made.result = outcome::unavailable(*given.unavailable);
    }
    return made;
}

}  // namespace

std::vector<stub> read_stubs(const node& source, const config& settings) {
    const auto takes_stubs = [](const step_plan& step) {
        return may_be_remote(step) || is_outer_target(step);
    };
    std::vector<stub> stubs;
    try {
        for (const auto& entry : source.expect(node::kind::map).entries) {
            const auto named = find_step(settings.pipelines, entry.key_node(), takes_stubs,
                                         "remote stage or target");
            const bool several = entry.value.type == node::kind::list;
            for (const auto& each :
                 several ? std::span(entry.value.items) : std::span(&entry.value, 1)) {
                stubs.push_back(read_stub(each, named));
            }
        }
    } catch (const config_error& fault) {
        throw fault.within("stubs");
    }
    return stubs;
}

}  // namespace penstock::cases
