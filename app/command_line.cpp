#include "app/command_line.hpp"

#include <functional>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <absl/strings/str_join.h>
#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/commands/graph.hpp"
#include "app/commands/test.hpp"
#include "app/manual/commands.hpp"
#include "platform/log_options.hpp"
#include "platform/options/node.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "stages/lua/worker.hpp"

namespace penstock {
namespace {

constexpr auto default_url = "http://127.0.0.1:8080";

/// The commands and their arguments. Parsing fills the members and chooses `command_`.
class command_line {
public:
    command_line() {
        app_.set_version_flag("--version", "penstock " PENSTOCK_VERSION);
        app_.footer(
            "Exit codes: 0 success, 1 failure, 2 wrong arguments or configuration, 3 the server "
            "cannot be reached.");
        app_.require_subcommand(0, 1);
        add_json_flag(app_);
        add_run();
        add_check();
        add_test();
        add_graph();
        add_push();
        add_search();
        add_status();
        add_trace();
        add_reload();
        add_dead_letters();
        add_resend();
        add_reset();
        add_manual();
        // An empty group hides it from the help.
        add(app_, lua::worker_command_name, "Run a script for the stage `script`", [] {
            lua::run_worker();
            return exit_code::success;
        }).group("");
    }

    exit_code run(int argc, const char* const* argv) {
        try {
            app_.parse(argc, argv);
        } catch (const CLI::ParseError& fault) {
            return app_.exit(fault) == 0 ? exit_code::success : exit_code::usage;
        }
        if (!command_) {
            fmt::print(stderr, "{}", app_.help());
            return exit_code::usage;
        }
        try {
            return command_();
        } catch (const config_error& fault) {
            report(fault.what(), &fault.where());
            return exit_code::usage;
        } catch (const commands::command_error& fault) {
            report(fault.what());
            return fault.code();
        } catch (const std::exception& fault) {
            report(fault.what());
            return exit_code::failure;
        }
    }

private:
    CLI::App& add(CLI::App& parent, const std::string& name, const std::string& summary,
                  const std::function<exit_code()>& action) {
        auto& command = *parent.add_subcommand(name, summary);
        command.callback([this, action] { command_ = action; });
        return command;
    }

    CLI::App& add_json_flag(CLI::App& command) {
        command.add_flag("--json", json_, "Print the result as JSON");
        return command;
    }

    void add_url_option(CLI::App& command) {
        command.add_option("--url", url_, "The server's base address")
            ->envname("PENSTOCK_URL")
            ->capture_default_str();
    }

    void add_run() {
        auto& own = add_json_flag(add(app_, "run", "Run a configuration's agents and pipelines",
                                      [this] { return commands::run(run_, json_); }));
        own.add_option("CONFIG", run_.config, "The YAML file")->required();
        own.add_flag("--until-idle", run_.until_idle,
                     "Exit once the agents have made one pass and the topics are drained");
        own.add_option("--only", run_.only,
                       "Run only these pipelines and agents; `router` for none")
            ->type_name("NAME,..")
            ->delimiter(',')
            ->allow_extra_args(false);
        own.add_option("--listen", run_.listen, "Replaces `listen`; port 0 picks a free one")
            ->type_name("HOST:PORT");
        own.add_option("--data-dir", run_.data_dir, "Replaces `data_dir`")->type_name("DIR");
        own.add_option("--flow-control", run_.flow_control, "Replaces `broker.flow_control`")
            ->type_name("C:S:M");
        own.add_flag("--allow-mass-deletion", run_.allow_mass_deletion,
                     "Let each agent's first pass delete any number of records");
        own.add_flag("--resend", run_.resend, "Have each agent's first pass send everything again");
        own.add_flag("--quiet", run_.quiet, "Log only warnings and errors, and show no progress");
    }

    void add_check() {
        add_json_flag(add(app_, "check", "Validate a configuration, connecting to nothing",
                          [this] { return commands::check(run_.config, json_); }))
            .add_option("CONFIG", run_.config, "The YAML file")
            ->required();
    }

    void add_test() {
        auto& own = add_json_flag(add(app_, "test", "Run test cases against a configuration",
                                      [this] { return commands::test(test_, json_); }));
        own.add_option("FILES", test_.files, "Files of cases, or folders with *.test.yaml")
            ->required();
        own.add_option("--case", test_.wanted, "Only those whose name has this text");
        own.add_flag("--verbose", test_.verbose, "Show the log, and what scripts print");
    }

    void add_graph() {
        auto& own = add_json_flag(add(app_, "graph", "Draw a configuration", [this] {
            return commands::graph(run_.config, graph_format_, json_);
        }));
        own.add_option("CONFIG", run_.config, "The YAML file")->required();
        own.add_option("--format", graph_format_, "The language of the drawing")
            ->check(CLI::IsMember({"mermaid", "dot"}))
            ->capture_default_str();
    }

    void add_push() {
        auto& own = add_json_flag(add(app_, "push", "Send records to a running server",
                                      [this] { return commands::push(url_, push_, json_); }));
        own.add_option("FILE", push_.file,
                       "JSON, JSON lines, CSV or TSV; - or none for standard input");
        add_url_option(own);
        own.add_option("--id", push_.id_field,
                       "Take flat rows: each becomes the attributes, and this field the id")
            ->type_name("FIELD");
        own.add_option("--seq", push_.seq_field,
                       "The field that orders versions: a whole number or an ISO 8601 time")
            ->type_name("FIELD");
        own.add_option("--seq-format", push_.seq_format,
                       "How that field writes its times, such as \"%d/%m/%Y %H:%M\"")
            ->type_name("FORMAT")
            ->needs("--seq");
        own.add_option("--source", push_.source, "The source of records that name none");
        own.add_option("--format", push_.format, "By default the file's name and start tell")
            ->check(CLI::IsMember({"json", "csv", "tsv"}));
        own.add_option("--encoding", push_.encoding, "Such as windows-1250 or shift_jis")
            ->type_name("NAME");
        own.add_option("--max-refusals", push_.max_refusals, "Give up after so many; 0 for never")
            ->capture_default_str();
        own.add_flag("--dry-run", push_.dry_run, "Print the records, and send nothing")
            ->excludes("--json");
        own.add_flag("--quiet", push_.quiet, "Show no progress");
        own.option_defaults()->group("CSV and TSV");
        add_table_options(own, push_.table);
    }

    static void add_table_options(CLI::App& own, csv::options& table) {
        const auto add_character = [&](const std::string& flag, std::optional<char>& value,
                                       const std::string& help) {
            const auto set = [&value, flag](const std::string& text) {
                const bool is_tab = text == "tab" || text == "\\t";
                if (!is_tab && text.size() != 1) {
                    throw CLI::ValidationError(flag, "must be one ASCII character");
                }
                value = is_tab ? '\t' : text.front();
            };
            own.add_option_function<std::string>(flag, set, help)->type_name("CHAR");
        };
        const auto add_names = [&](const std::string& flag, std::vector<std::string>& names,
                                   const std::string& help) {
            own.add_option(flag, names, help)
                ->type_name("NAME,..")
                ->delimiter(',')
                ->allow_extra_args(false);
        };
        add_character("--separator", table.separator, "What stands between cells; `tab` for a tab");
        add_character("--decimal", table.decimal, "The decimal mark: . or ,");
        own.add_option("--header-line", table.header_line, "The line that names the columns")
            ->check(CLI::PositiveNumber);
        own.add_option("--footer-rows", table.footer_rows, "How many rows at the end to leave out")
            ->check(CLI::Range(0, 1000));
        add_names("--columns", table.columns,
                  "The names for a file with no header, or in place of those on --header-line");
        add_names("--text", table.text_columns, "Columns whose cells all stay text");
        add_names("--number", table.number_columns, "Columns whose cells must be numbers");
        own.add_flag("--keep-case", table.keep_case, "Do not put column names in lower case");
        own.add_flag("--no-quotes", table.no_quotes, "Take quotes as ordinary characters");
        own.add_flag("--allow-short-rows", table.allow_short_rows,
                     "Take the cells that a row lacks at its end as empty");
    }

    void add_search() {
        auto& own = add_json_flag(add(app_, "search", "Search a full-text index", [this] {
            search_.words = absl::StrJoin(words_, " ");
            return commands::search(search_url_, search_dir_, search_, json_);
        }));
        own.add_option("INDEX", search_.index, "The name of a search_index target")->required();
        own.add_option("WORDS", words_,
                       R"(All must match; "a phrase" and prefix* work; none lists everything)");
        auto* folder =
            own.add_option("--data-dir", search_dir_, "Read this folder; needs no server")
                ->capture_default_str();
        own.add_option("--url", search_url_, "Ask this server instead")->excludes(folder);
        own.add_option("--limit", search_.limit, "How many hits to show")
            ->check(CLI::Range(std::size_t{0}, max_page_size))
            ->capture_default_str();
        own.add_option("--offset", search_.offset, "How many hits to skip");
    }

    void add_status() {
        add_url_option(add_json_flag(add(app_, "status", "Show what a running server is doing",
                                         [this] { return commands::show_status(url_, json_); })));
    }

    void add_trace() {
        auto& own = add_json_flag(
            add(app_, "trace", "Show where a record is, and what became of its versions",
                [this] { return commands::trace(url_, trace_id_, trace_limit_, json_); }));
        own.add_option("ID", trace_id_, "The record's id")->required();
        add_url_option(own);
        own.add_option("--limit", trace_limit_, "How many versions to show for each pipeline")
            ->capture_default_str();
    }

    void add_reload() {
        add_url_option(
            add_json_flag(add(app_, "reload", "Have a running server read its configuration again",
                              [this] { return commands::reload(url_, json_); })));
    }

    void add_dead_letters() {
        auto& group = *app_.add_subcommand("dead-letters", "Look at, replay or drop what failed");
        group.require_subcommand(1);
        auto& list = add_letter_command(group, "list", "Show the newest, with their reasons",
                                        commands::list_dead_letters);
        list.add_option("--limit", letters_.limit, "How many to show")->capture_default_str();
        list.add_option("--cursor", letters_.cursor, "Go on from where a page has ended");

        auto& show = add_json_flag(add(group, "show", "Show one, with its whole record", [this] {
            return commands::show_dead_letter(url_, letter_handle_, json_);
        }));
        show.add_option("HANDLE", letter_handle_, "As `list` shows it")->required();
        add_url_option(show);

        auto& replay = add_letter_command(group, "replay", "Send again, with the original version",
                                          commands::replay_dead_letters);
        replay.add_flag("--force", letters_.force,
                        "Also those that no gate keeps from overwriting something newer");
        auto& drop =
            add_letter_command(group, "drop", "Give up for good", commands::drop_dead_letters);
        for (auto* each : {&replay, &drop}) {
            each->add_option("HANDLES", letters_.handles, "As `list` shows them");
            each->add_flag("--all", letters_.all, "Every letter");
        }
    }

    CLI::App& add_letter_command(CLI::App& group, const std::string& name,
                                 const std::string& summary,
                                 decltype(&commands::list_dead_letters) action) {
        auto& own = add_json_flag(
            add(group, name, summary, [this, action] { return action(url_, letters_, json_); }));
        add_url_option(own);
        const auto add_filter = [&](const std::string& key, const std::string& help) {
            own.add_option_function<std::string>(
                "--" + key,
                [this, key](const std::string& value) {
                    letters_.filters.emplace_back(key, value);
                },
                help);
        };
        add_filter("pipeline", "Only those of this pipeline and its branches");
        add_filter("stage", "Only those of this stage; `delivery` for notifications");
        add_filter("id", "Only those of this record");
        add_filter("reason", "Only those whose reason has this text");
        return own;
    }

    void add_resend() {
        auto& own = add_json_flag(
            add(app_, "resend", "Have agents of a running server send everything again",
                [this] { return commands::resend(url_, resend_agents_, json_); }));
        own.add_option("AGENTS", resend_agents_, "Their names in the configuration")->required();
        add_url_option(own);
    }

    void add_reset() {
        auto& own = add_json_flag(
            add(app_, "reset", "Raise a source's epoch, after its seq has started again",
                [this] { return commands::reset(url_, reset_source_, reset_by_, json_); }));
        own.add_option("SOURCE", reset_source_, "The source of the records")->required();
        add_url_option(own);
        own.add_option("--by", reset_by_, "How far to raise it")->capture_default_str();
    }

    void add_manual() {
        add(app_, "init", "Write a commented configuration to start from", [this] {
            return commands::init(init_folder_);
        }).add_option("FOLDER", init_folder_, "Where; by default here");
        add_json_flag(add(app_, "stages", "List the stages and agents, or describe one", [this] {
            return commands::describe_stages(stage_name_, json_);
        })).add_option("NAME", stage_name_, "A stage or an agent");
        add(app_, "schema", "Print the JSON Schema of a configuration, for editors",
            commands::schema);
        add(app_, "reference", "Print every key, stage and agent of a configuration",
            commands::reference);
    }

    void report(std::string_view cause, const location* where = nullptr) const {
        if (log::is_json()) {
            log::write(log::level::error, cause);
        } else {
            fmt::print(stderr, "{}{}\n", where == nullptr ? "penstock: " : "", cause);
        }
        if (json_) {
            json_object_writer out;
            out.add("error", excerpt(cause, cause.size() * 4));
            if (where != nullptr) {
                out.add("file", excerpt(where->file, where->file.size() * 4))
                    .add("line", where->line)
                    .add("column", where->column);
            }
            fmt::print("{}\n", out.finish());
        }
    }

    CLI::App app_{"Keeps search indexes and databases in step with changing sources.", "penstock"};
    std::function<exit_code()> command_;
    bool json_ = false;
    std::string url_ = default_url;
    commands::run_arguments run_;
    commands::test_arguments test_;
    std::string graph_format_ = "mermaid";
    commands::push_arguments push_;
    search_request search_;
    std::vector<std::string> words_;
    std::string search_url_;
    std::string search_dir_ = "penstock-data";
    commands::dead_letter_arguments letters_;
    std::string letter_handle_;
    std::string trace_id_;
    std::size_t trace_limit_ = 20;
    std::vector<std::string> resend_agents_;
    std::string reset_source_;
    std::size_t reset_by_ = 1;
    std::string init_folder_;
    std::string stage_name_;
};

}  // namespace

exit_code run_command_line(int argc, const char* const* argv) {
    return command_line().run(argc, argv);
}

}  // namespace penstock
