#include "stages/builtin_stages.hpp"

#include <set>
#include <stdexcept>
#include <string>

#include <fmt/core.h>

#include "pipeline/branches.hpp"
#include "pipeline/resequencer_options.hpp"

namespace penstock {

namespace stages {
stage_spec chunk_spec();
stage_spec exec_spec();
stage_spec extract_spec();
stage_spec file_spec();
stage_spec filter_spec();
stage_spec http_spec();
stage_spec mongodb_spec();
stage_spec notify_spec();
stage_spec opensearch_spec();
stage_spec publish_spec();
stage_spec remove_spec();
stage_spec rename_spec();
stage_spec script_spec();
stage_spec search_index_spec();
stage_spec set_spec();
stage_spec solr_spec();
stage_spec split_spec();
stage_spec unpack_spec();
stage_spec update_spec();
stage_spec webhook_spec();
}  // namespace stages

namespace {

std::vector<stage_spec>& added_stages() {
    static std::vector<stage_spec> added;
    return added;
}

std::set<std::string> names_in_use() {
    std::set<std::string> names{branch_reference().name};
    for (const auto& each : resequencer_reference()) {
        names.insert(each.name);
    }
    for (const auto& each : builtin_stages()) {
        names.insert(each.info.name);
    }
    return names;
}

}  // namespace

std::vector<stage_spec> builtin_stages() {
    using namespace stages;
    std::vector<stage_spec> all{
        // Documents.
        unpack_spec(),
        extract_spec(),
        // Editing.
        set_spec(),
        rename_spec(),
        remove_spec(),
        filter_spec(),
        split_spec(),
        chunk_spec(),
        // Code of the user's.
        script_spec(),
        exec_spec(),
        http_spec(),
        // Targets.
        publish_spec(),
        search_index_spec(),
        opensearch_spec(),
        solr_spec(),
        mongodb_spec(),
        webhook_spec(),
        file_spec(),
        update_spec(),
        notify_spec(),
    };
    all.insert(all.end(), added_stages().begin(), added_stages().end());
    return all;
}

void add_stages(const std::vector<stage_spec>& own) {
    auto names = names_in_use();
    for (const auto& each : own) {
        if (each.info.name.empty()) {
            throw std::invalid_argument(
                "cannot add a stage without a name; give it one in describe()");
        }
        if (!names.insert(each.info.name).second) {
            throw std::invalid_argument(fmt::format(
                R"(cannot add the stage "{}": another has that name; change it in describe())",
                each.info.name));
        }
    }
    added_stages().insert(added_stages().end(), own.begin(), own.end());
}

}  // namespace penstock
