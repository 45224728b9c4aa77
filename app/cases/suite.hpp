#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "app/cases/records.hpp"
#include "app/config.hpp"

/// The cases of `penstock test`. In them, stages have their full names.
namespace penstock::cases {

inline constexpr std::string_view file_ending = ".test.yaml";

/// What a remote stage or a target answers for some records.
struct stub {
    std::string stage;
    location where;
    /// It belongs to the file, and not to one case.
    bool is_shared = false;
    std::optional<std::string> id;
    condition when;
    std::optional<std::size_t> times;
    std::optional<json_literal> reply;
    std::optional<std::size_t> status;
    /// Done unless it stands for a failure.
    outcome result;
};

/// What is expected of one target or topic.
struct expectation {
    std::string name;
    /// Checked, but kept as written, so that a difference can name its line.
    node content;
};

struct expected_letter {
    location where;
    std::string id;
    std::string reason;
    std::optional<std::string> pipeline;
    std::optional<std::string> stage;
};

enum class match : std::uint8_t { exact, partial };

struct test_case {
    std::string name;
    location where;
    std::vector<input> inputs;
    bool at_once = false;
    /// The case's own, and then the file's.
    std::vector<stub> stubs;
    cases::match match = match::exact;
    std::vector<expectation> holds;
    std::vector<expectation> receives;
    std::vector<expectation> topics;
    std::vector<expected_letter> dead_letters;
};

struct suite {
    config settings;
    std::vector<test_case> cases;
};

/// Reads a file of cases and its configuration, and checks one against the other. Throws
/// config_error.
suite load_suite(const std::filesystem::path& file);

}  // namespace penstock::cases
