#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "app/csv/options.hpp"
#include "app/exit_code.hpp"
#include "app/search_json.hpp"

/// What each command does, apart from how its arguments are parsed. With `json`, standard output
/// is one JSON value. Faults are thrown, for the command line to report.
namespace penstock::commands {

/// A fault with an exit code of its own. Any other exception means `failure`.
class command_error : public std::runtime_error {
public:
    command_error(exit_code code, const std::string& cause) : runtime_error(cause), code_(code) {}
    exit_code code() const { return code_; }

private:
    exit_code code_;
};

struct run_arguments {
    std::string config;
    bool until_idle = false;
    std::vector<std::string> only;
    std::string listen;
    std::string data_dir;
    std::string flow_control;
    bool allow_mass_deletion = false;
    bool resend = false;
    bool quiet = false;
};

struct push_arguments {
    std::string file = "-";
    std::string id_field;
    std::string seq_field;
    std::string seq_format;
    std::string source;
    std::string format;
    std::string encoding;
    csv::options table;
    std::size_t max_refusals = 100;
    bool dry_run = false;
    bool quiet = false;
};

/// Which dead letters a command is about.
struct dead_letter_arguments {
    std::vector<std::string> handles;
    /// A filter is the name of a query parameter, and its value.
    std::vector<std::pair<std::string, std::string>> filters;
    bool all = false;
    bool force = false;
    std::size_t limit = 20;
    std::string cursor;
};

exit_code run(const run_arguments& arguments, bool json);
exit_code check(const std::string& file, bool json);
exit_code push(const std::string& url, const push_arguments& arguments, bool json);
/// Reads `data_dir` if `url` is empty.
exit_code search(const std::string& url, const std::string& data_dir, search_request request,
                 bool json);
exit_code show_status(const std::string& url, bool json);
exit_code list_dead_letters(const std::string& url, const dead_letter_arguments& which, bool json);
exit_code show_dead_letter(const std::string& url, const std::string& handle, bool json);
exit_code replay_dead_letters(const std::string& url, const dead_letter_arguments& which,
                              bool json);
exit_code drop_dead_letters(const std::string& url, const dead_letter_arguments& which, bool json);
exit_code trace(const std::string& url, const std::string& id, std::size_t limit, bool json);
exit_code reload(const std::string& url, bool json);
exit_code resend(const std::string& url, const std::vector<std::string>& agents, bool json);
exit_code reset(const std::string& url, const std::string& source, std::size_t by, bool json);

}  // namespace penstock::commands
