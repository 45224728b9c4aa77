#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/commands/uploader.hpp"
#include "platform/file_descriptor.hpp"
#include "record/json_edit.hpp"
#include "record/record_json.hpp"
#include "record/text.hpp"

namespace penstock::commands {
namespace {

constexpr std::size_t max_value_size = 256UL << 20U;
/// So many bad records mean the wrong file or the wrong flags.
constexpr std::size_t max_refusals = 100;

field_path path_argument(std::string_view flag, const std::string& text) {
    try {
        return text.empty() ? field_path() : field_path(text);
    } catch (const bad_input& fault) {
        throw command_error(exit_code::usage, fmt::format("{}: {}", flag, fault.what()));
    }
}

/// Makes records of the values in a file, as the flags say.
class row_reader {
public:
    explicit row_reader(const push_arguments& arguments)
        : id_(path_argument("--id", arguments.id_field)),
          seq_(path_argument("--seq", arguments.seq_field)),
          source_(arguments.source) {
        if (!is_utf8(source_)) {
            throw command_error(exit_code::usage, "--source: invalid UTF-8");
        }
    }

    record read(json_view value) const {
        auto item = id_.empty() ? read_record(value) : read_row(value);
        if (!seq_.empty() && (item.op != operation::erase || item.get(seq_))) {
            item.version.seq = seq_from_field(required(item, seq_, "--seq"), seq_.text());
        }
        if (item.source.empty()) {
            item.source = source_;
        }
        return item;
    }

private:
    static record read_record(json_view value) {
        try {
            return record_from_json(value);
        } catch (const bad_input& fault) {
            if (!value.is(json_kind::object) || value.find("attributes") || value.find("op")) {
                throw;
            }
            throw bad_input(fmt::format("{} (for flat rows, pass --id FIELD)", fault.what()));
        }
    }

    record read_row(json_view value) const {
        record item{.attributes = json_object::checked(bytes(std::string(value.text())), "a row")};
        item.id = id_from_json(required(item, id_, "--id"), fmt::format("\"{}\"", id_.text()));
        return item;
    }

    static json_view required(const record& item, const field_path& path, std::string_view flag) {
        if (const auto value = item.get(path)) {
            return *value;
        }
        throw bad_input(fmt::format("the {} field \"{}\" is missing", flag, path.text()));
    }

    field_path id_;
    field_path seq_;
    std::string source_;
};

file_descriptor open_input(const std::string& file) {
    try {
        if (std::filesystem::is_directory(file)) {
            throw command_error(exit_code::usage,
                                file + " is a folder; the files agent crawls those");
        }
        return file == "-" ? file_descriptor(dup(STDIN_FILENO))
                           : file_descriptor::open(file, O_RDONLY);
    } catch (const std::system_error& fault) {
        throw command_error(exit_code::usage, fault.what());
    }
}

/// Whether the writer at the other end of a pipe has nothing more for now.
bool has_paused(const file_descriptor& input) {
    constexpr int patience_ms = 20;
    pollfd wanted{.fd = input.get(), .events = POLLIN};
    return poll(&wanted, 1, patience_ms) == 0;
}

void stream(const file_descriptor& input, json_splitter& splitter, uploader& out) {
    std::string buffer(256UL * 1024, '\0');
    while (const auto count = input.read_some(buffer)) {
        splitter.feed(std::string_view(buffer).substr(0, count));
        if (has_paused(input)) {
            out.flush();
        }
    }
    splitter.finish();
}

}  // namespace

exit_code push(const std::string& url, const push_arguments& arguments, bool json) {
    const row_reader rows(arguments);
    const auto input = open_input(arguments.file);
    const auto name = arguments.file == "-" ? "standard input" : arguments.file;
    remote server(url);

    std::size_t refused = 0;
    const auto refuse = [&](const bad_line& fault) {
        fmt::print(stderr, "{}: {}\n", name, fault.what());
        if (++refused == max_refusals) {
            throw command_error(exit_code::failure,
                                fmt::format("gave up after {} refusals", refused));
        }
    };
    uploader out(server, refuse);
    json_splitter splitter(max_value_size, [&](const json_piece& piece) {
        try {
            piece.read(
                [&](json_view value) { out.add(record_to_json(rows.read(value)), piece.line); });
        } catch (const bad_line& fault) {
            refuse(fault);
        }
    });
    try {
        try {
            stream(input, splitter, out);
        } catch (const bad_line& fault) {
            refuse({fault.line(), fault.cause() + "; the rest was not read"});
        }
        out.flush();
    } catch (const command_error& fault) {
        throw command_error(fault.code(), fmt::format("{} ({} accepted before that)", fault.what(),
                                                      out.accepted()));
    }

    fmt::print(
        "{}\n",
        json ? json_object_writer().add("accepted", out.accepted()).add("refused", refused).finish()
             : fmt::format("{} accepted, {} refused", out.accepted(), refused));
    return refused == 0 ? exit_code::success : exit_code::failure;
}

}  // namespace penstock::commands
