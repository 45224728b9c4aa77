#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "platform/options/component.hpp"
#include "record/condition.hpp"
#include "resequencer/gate.hpp"

/// The options of the stages that the runtime itself provides.
namespace penstock {

/// What is done with a record that lacks what the resequencer needs.
struct recourse {
    enum class kind : std::uint8_t { dead_letter, error, pass, topic };

    kind action = kind::dead_letter;
    std::string topic;
};

struct register_options {
    field_path seq;
    std::vector<std::string> unversioned;
    std::optional<recourse> on_missing_version;
    std::vector<plain_name> gates;
    condition when;
};

struct unregister_options {
    std::vector<plain_name> gates;
    condition when;
};

enum class tree_policy : std::uint8_t { all_or_nothing, sequence_incomplete };

struct tree_options {
    tree_policy incomplete = tree_policy::all_or_nothing;
    duration tree_timeout = std::chrono::minutes(10);
    byte_size tree_memory{256UL << 20U};
};

struct aggregate_options : tree_options {
    std::vector<field_path> field{field_path("parts")};
};

enum class ledger_kind : std::uint8_t { store, memory };

struct resequence_options : tree_options {
    resequence_mode mode = resequence_mode::latest;
    duration max_staleness = std::chrono::seconds(5);
    ledger_kind ledger = ledger_kind::store;
    duration keep_deleted = std::chrono::days(30);
    bool tree_order = false;
    recourse on_unregistered;
    std::optional<recourse> on_missing_version;
    duration registration_timeout = std::chrono::hours(1);
};

/// These throw config_error.
register_options read_register(const node& source);
unregister_options read_unregister(const node& source);
aggregate_options read_aggregate(const node& source);
resequence_options read_resequence(const node& source);

std::vector<component_info> resequencer_reference();

}  // namespace penstock
