#include "app/manual/catalogue.hpp"

#include "app/config.hpp"
#include "pipeline/branches.hpp"
#include "pipeline/cache/plan.hpp"
#include "pipeline/foreign/format.hpp"
#include "stages/builtin_stages.hpp"

namespace penstock::manual {

std::vector<section> sections() {
    return {{"top", "Top level", config_reference(), false},
            {"access", "`access`", access_reference(), false},
            {"token", "A token", token_reference(), false},
            {"server_tls", "`tls`", tls_reference(), false},
            {"limits", "`limits`", limits_reference(), false},
            {"log", "`log`", log::keys().info(), false},
            {"kafka", "`queue.kafka`", kafka_reference()},
            {"mongodb", "`store.mongodb`", mongo::reference()},
            {"broker", "`broker`", context::broker_reference(), false},
            {"delivery", "`broker.delivery`", context::delivery_reference(), false},
            {"forwarding", "`broker.forwarding`", context::forwarding_reference(), false},
            {"rule", "A router rule", rule_reference(), false},
            {"pipeline", "A pipeline", pipeline_reference(), false},
            {"format", "`format`", foreign_format_reference()},
            {"step", "Every stage from `unpack` on", step_reference()},
            {"retry", "`retry`", retry_reference()},
            {"cache", "`cache`", cache_reference()}};
}

std::vector<option_info> component::all_options() const {
    auto all = info.options;
    all.insert(all.end(), common_options.begin(), common_options.end());
    return all;
}

std::vector<component> components() {
    std::vector<component> all;
    for (auto& each : resequencer_reference()) {
        all.push_back({.info = std::move(each)});
    }
    all.push_back({.info = branch_reference()});
    for (auto& each : builtin_stages()) {
        all.push_back({.info = std::move(each.info), .common_options = step_reference()});
    }
    for (auto& each : builtin_agents()) {
        all.push_back({.info = std::move(each.info), .is_agent = true});
    }
    return all;
}

}  // namespace penstock::manual
