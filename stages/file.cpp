#include <algorithm>
#include <csignal>
#include <future>
#include <stdexcept>

#include <fmt/core.h>

#include "pipeline/stage_spec.hpp"
#include "platform/thread_executor.hpp"
#include "record/errors.hpp"
#include "record/record_json.hpp"
#include "stages/file/line_sink.hpp"

namespace penstock::stages {
namespace {

struct file_options {
    std::string path;

    void check() const {
        if (path.empty() || path.ends_with('/')) {
            throw bad_input(R"("path" must name a file, or be "-" for standard output)");
        }
    }
};

std::string explain(const std::string& path, const std::exception& fault) {
    return fmt::format("cannot append to {}: {}", path == "-" ? "standard output" : path,
                       fault.what());
}

std::unique_ptr<line_sink> open_sink(const std::string& path) {
    if (path == "-" || path == "/dev/stdout") {
        return open_standard_output();
    }
    try {
        std::error_code unknown;
        const bool is_stream = is_other(std::filesystem::status(path, unknown));
        return is_stream ? open_line_stream(path) : open_line_file(path);
    } catch (const std::runtime_error& fault) {
        throw std::runtime_error(explain(path, fault));
    }
}

/// Makes a closed pipe, and a limit on the size of files, errors instead of the process's end.
void block_write_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGPIPE);
    sigaddset(&signals, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

/// Just before the runtime gives up, which would count against records that are not to blame.
time_point deadline_of(const stage_call& call) {
    return call.timeout > duration::zero()
               ? std::chrono::steady_clock::now() + call.timeout - call.timeout / 5
               : time_point::max();
}

/// Appends records as JSON lines. Those that arrive during one sync share the next.
class file_target final : public target {
public:
    explicit file_target(file_options options)
        : path_(std::move(options.path)), sink_(open_sink(path_)) {
        writer_.post(block_write_signals);
    }

    /// Ends the calls that it has taken, without waiting for a lock or a reader any more.
    ~file_target() override {
        stopping_.request_stop();
        std::promise<void> finished;
        writer_.post([&finished] { finished.set_value(); });
        finished.get_future().wait();
        writer_.stop();
    }

    call_limits limits() const override { return {.batch = 4096, .calls = 1}; }

    void start(stage_call call, callback<stage_call> done) override {
        patience wait{deadline_of(call), stopping_.get_token()};
        writer_.post([this, wait = std::move(wait), call = std::move(call),
                      done = std::move(done)]() mutable {
            write(call, wait);
            done(std::move(call));
        });
    }

private:
    void write(stage_call& call, const patience& wait) {
        std::string lines;
        for (const auto& item : call.records) {
            lines.append(record_to_json(item)).push_back('\n');
        }
        std::string_view undelivered = lines;
        try {
            sink_->append(undelivered, wait);
        } catch (const std::runtime_error& fault) {
            std::fill_n(call.outcomes.rbegin(), std::ranges::count(undelivered, '\n'),
                        outcome::unavailable(explain(path_, fault)));
        }
    }

    std::string path_;
    std::unique_ptr<line_sink> sink_;
    std::stop_source stopping_;
    thread_executor writer_{"file-writer"};
};

}  // namespace

stage_spec file_spec() {
    return describe<file_target, file_options>(
               "file", "Appends each record, deletes too, to a file as one line of JSON.")
        .required("path", &file_options::path,
                  "The file, which is created with its folders, or a pipe or a device. `-` is "
                  "standard output.")
        .example("file: {path: out/records.jsonl}");
}

}  // namespace penstock::stages
