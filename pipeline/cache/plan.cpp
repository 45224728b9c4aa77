#include "pipeline/cache/plan.hpp"

#include <algorithm>

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "pipeline/plan.hpp"
#include "record/errors.hpp"
#include "record/varint.hpp"

namespace penstock {
namespace {

struct cache_options {
    duration keep = std::chrono::days(90);
    std::optional<std::vector<field_path>> by;
    bool by_id = false;
    std::string version;
};

option_set<cache_options> cache_keys() {
    return option_set<cache_options>()
        .optional("keep", &cache_options::keep, "How long a result is used after it was made.")
        .optional("by", &cache_options::by,
                  "The attributes that the result depends on, and the only ones that the stage is "
                  "shown. By default all, and the annotations. Attachments always count.")
        .optional("by_id", &cache_options::by_id,
                  "Whether it depends on the record's id, source and parent too.")
        .optional("version", &cache_options::version,
                  "Any text. Change it when the stage gives other results for a reason that its "
                  "options do not show, such as a new model.");
}

/// The same for all spellings of a node, but for the order of its maps, which may matter.
void write_node(std::string& out, const node& source, std::span<const std::string> left_out = {}) {
    write_varints(out, {static_cast<std::int64_t>(source.type), source.quoted ? 1 : 0});
    write_sized(out, source.text);
    for (const auto& each : source.items) {
        write_node(out += '-', each);
    }
    for (const auto& each : source.entries) {
        if (std::ranges::count(left_out, each.key) == 0) {
            write_sized(out += ':', each.key);
            write_node(out, each.value);
        }
    }
    out += '.';
}

std::vector<std::string> names_of(const std::vector<field_path>& paths, const location& where) {
    std::vector<std::string> names;
    for (const auto& each : paths) {
        if (each.names().size() > 1) {
            throw config_error(where, fmt::format(R"(by: it takes whole attributes; write "{}")",
                                                  each.names().front()));
        }
        names.push_back(each.names().front());
    }
    return names;
}

std::shared_ptr<const cache_plan> read_plan(const node& source, const step_plan& step,
                                            const node& options,
                                            std::span<const std::string> common) {
    // No duration starts with a letter.
    const bool is_flag = !source.text.empty() && absl::ascii_isalpha(source.text.front());
    if (source.type == node::kind::null || (is_flag && !read_option<bool>(source))) {
        return nullptr;
    }
    if (!step.stage.is_cacheable) {
        throw config_error(source.where,
                           "only a slow stage that changes its record can have one, such as "
                           "extract, script, exec or http");
    }
    const auto given = is_flag ? cache_options() : cache_keys().read(source);
    if (given.keep == duration::zero()) {
        throw config_error(source.where, "keep: it must be above 0");
    }
    cache_plan plan{.keep = given.keep, .by_id = given.by_id || step.stage.reads_envelope};
    if (given.by) {
        plan.attributes = names_of(*given.by, source.where);
    }
    try {
        step.stage.check_cache(plan);
    } catch (const bad_input& fault) {
        throw config_error(source.where, fault.what());
    }
    for (const auto& each : {step.name, step.stage.fingerprint, given.version}) {
        write_sized(plan.stage, each);
    }
    write_node(plan.stage, options, common);
    return std::make_shared<const cache_plan>(std::move(plan));
}

}  // namespace

std::shared_ptr<const cache_plan> read_cache(const node& source, const step_plan& step,
                                             const node& options,
                                             std::span<const std::string> common) {
    try {
        return read_plan(source, step, options, common);
    } catch (const config_error& fault) {
        throw fault.within("cache");
    }
}

std::vector<option_info> cache_reference() {
    return cache_keys().info();
}

}  // namespace penstock
