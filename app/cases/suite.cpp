#include "app/cases/suite.hpp"

#include <algorithm>
#include <tuple>

#include <fmt/core.h>

#include "app/cases/stage_names.hpp"
#include "app/cases/stubs.hpp"
#include "app/config_source.hpp"
#include "record/text.hpp"

template <>
struct penstock::choices_of<penstock::cases::match> {
    static std::vector<std::string> names() { return {"exact", "partial"}; }
};

namespace penstock::cases {
namespace {

struct file_options {
    std::optional<std::string> config;
    option_map<std::string, std::string> env;
    node stubs;
    node cases;
};

struct case_options {
    std::string name;
    node records;
    bool at_once = false;
    node stubs;
    cases::match match = match::exact;
    node holds;
    node receives;
    node topics;
    node dead_letters;
};

option_set<file_options> file_keys() {
    return option_set<file_options>()
        .optional("config", &file_options::config, "The configuration, from this file's folder.")
        .optional("env", &file_options::env, "The configuration's variables.")
        .optional("stubs", &file_options::stubs, "What remote stages answer in every case.")
        .required("cases", &file_options::cases, "It lists the cases.");
}

option_set<case_options> case_keys() {
    return option_set<case_options>()
        .required("name", &case_options::name, "It says what the case shows.")
        .required("records", &case_options::records, "It lists what is sent.")
        .optional("at_once", &case_options::at_once, "Sends all before work on any starts.")
        .optional("stubs", &case_options::stubs, "What remote stages answer.")
        .optional("match", &case_options::match, "Whether attributes may be left out.")
        .optional("holds", &case_options::holds, "What targets end with.")
        .optional("receives", &case_options::receives, "What targets are sent.")
        .optional("topics", &case_options::topics, "What is written to topics.")
        .optional("dead_letters", &case_options::dead_letters, "What fails.");
}

option_set<expected_letter> letter_keys() {
    return option_set<expected_letter>()
        .required("id", &expected_letter::id, "It names the record.")
        .optional("reason", &expected_letter::reason, "A part of the reason.")
        .optional("pipeline", &expected_letter::pipeline, "The pipeline in which it fails.")
        .optional("stage", &expected_letter::stage, "The stage at which it fails.");
}

std::filesystem::path config_of(const std::filesystem::path& file, const file_options& given,
                                const node& source) {
    const auto name = file.string();
    if (!given.config && !name.ends_with(file_ending)) {
        throw config_error(source.where,
                           R"("config" is missing. Give the configuration, or call this file )"
                           "NAME.test.yaml to test the NAME.yaml beside it.");
    }
    auto found =
        given.config
            ? file.parent_path() / *given.config
            : std::filesystem::path(name.substr(0, name.size() - file_ending.size()) + ".yaml");
    if (std::error_code ignored; !std::filesystem::exists(found, ignored)) {
        throw config_error(
            (given.config ? *source.find("config") : source).where,
            fmt::format(R"(there is no configuration {}; give its path from this file's folder )"
                        R"(as "config")",
                        found.string()));
    }
    return found;
}

/// It sees no variable of the process, so that a case gives the same result on every machine.
config load_with(const std::filesystem::path& file,
                 const option_map<std::string, std::string>& env) {
    std::string missing;
    const auto look_up = [&](const std::string& name) -> std::optional<std::string> {
        const auto found =
            std::ranges::find_if(env, [&](auto& each) { return each.first == name; });
        missing = name;
        return found == env.end() ? std::nullopt : std::optional(found->second);
    };
    try {
        return read_config(load_yaml(file, "the configuration", look_up));
    } catch (const config_error& fault) {
        if (!fault.cause().starts_with(fmt::format("the variable {} ", missing))) {
            throw;
        }
        throw config_error(fault.where(),
                           fmt::format(R"(the variable {} is not set; give it under "env" in the )"
                                       "file of cases",
                                       missing));
    }
}

void check_topic(const node& name, const config& settings) {
    std::vector<std::string> known;
    for (const auto& each : settings.topics()) {
        if (!each.holds_dead_letters && each.keeps_bytes == 0) {
            known.push_back(each.name);
        }
    }
    if (std::ranges::count(known, name.text) == 0) {
        throw config_error(name.where, fmt::format(R"(the configuration has no topic "{}"{})",
                                                   excerpt(name.text), suggest(name.text, known)));
    }
}

node checked_records(const node& source) {
    for (const auto& each : source.expect(node::kind::list).items) {
        read_record(each);
    }
    return source;
}

void read_expectations(test_case& own, const case_options& given, const config& settings) {
    const auto target_of = [&](const node::entry& entry) {
        if (entry.key == "publish") {
            throw config_error(entry.where, R"(expect what "publish" writes under "topics")");
        }
        return find_step(settings.pipelines, entry.key_node(), is_outer_target, "target").name;
    };
    for (const auto& entry : given.holds.expect(node::kind::map).entries) {
        own.holds.push_back({target_of(entry), entry.value});
        for (const auto& held : entry.value.expect(node::kind::map).entries) {
            held.value.expect(node::kind::map);
        }
    }
    for (const auto& entry : given.receives.expect(node::kind::map).entries) {
        own.receives.push_back({target_of(entry), checked_records(entry.value)});
    }
    for (const auto& entry : given.topics.expect(node::kind::map).entries) {
        check_topic(entry.key_node(), settings);
        own.topics.push_back({entry.key, checked_records(entry.value)});
    }
    for (const auto& each : given.dead_letters.expect(node::kind::list).items) {
        own.dead_letters.push_back(letter_keys().read(each));
        own.dead_letters.back().where = each.where;
    }
    // So that a loose one does not take the letter which a stricter one is for.
    std::ranges::sort(own.dead_letters, std::greater(), [](const expected_letter& each) {
        return std::tuple(each.pipeline.has_value(), each.stage.has_value(), each.reason.size(),
                          -each.where.line, -each.where.column);
    });
}

test_case read_case(const node& source, const config& settings) {
    const auto given = case_keys().read(source.expect(node::kind::map));
    test_case own{.name = given.name,
                  .where = source.where,
                  .at_once = given.at_once,
                  .stubs = read_stubs(given.stubs, settings),
                  .match = given.match};
    for (const auto& each : given.records.expect(node::kind::list).items) {
        own.inputs.push_back(read_input(each));
        if (const auto* topic = each.find("topic")) {
            check_topic(*topic, settings);
        }
    }
    if (own.inputs.empty()) {
        throw config_error(given.records.where, "records: list at least one");
    }
    read_expectations(own, given, settings);
    if (own.holds.empty() && own.receives.empty() && own.topics.empty() &&
        source.find("dead_letters") == nullptr) {
        throw config_error(source.where,
                           R"(it expects nothing; give "holds", "receives", "topics" or )"
                           R"("dead_letters")");
    }
    return own;
}

void add_case(suite& own, const node& source, const std::vector<stub>& shared) {
    try {
        auto added = read_case(source, own.settings);
        if (const auto twin = std::ranges::find(own.cases, added.name, &test_case::name);
            twin != own.cases.end()) {
            throw config_error(
                added.where, fmt::format("the one on line {} has this name too", twin->where.line));
        }
        added.stubs.insert(added.stubs.end(), shared.begin(), shared.end());
        own.cases.push_back(std::move(added));
    } catch (const config_error& fault) {
        const auto* name = source.find("name");
        throw fault.within(name == nullptr ? fmt::format("case {}", own.cases.size() + 1)
                                           : fmt::format(R"(case "{}")", excerpt(name->text)));
    }
}

}  // namespace

suite load_suite(const std::filesystem::path& file) {
    const auto source = load_yaml(file, "the cases");
    if (source.find("pipelines") != nullptr) {
        throw config_error(source.where,
                           "this is a configuration; name its file of cases, NAME.test.yaml");
    }
    const auto given = file_keys().read(source.expect(node::kind::map));
    suite own{.settings = load_with(config_of(file, given, source), given.env)};
    auto shared = read_stubs(given.stubs, own.settings);
    for (auto& each : shared) {
        each.is_shared = true;
    }
    for (const auto& each : given.cases.expect(node::kind::list).items) {
        add_case(own, each, shared);
    }
    if (own.cases.empty()) {
        throw config_error(given.cases.where, "cases: list at least one");
    }
    return own;
}

}  // namespace penstock::cases
