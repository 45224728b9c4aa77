#pragma once

#include <cstddef>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "platform/executor.hpp"
#include "platform/outcome.hpp"
#include "record/condition.hpp"
#include "record/record.hpp"

/// What a stage can be. Derive from the narrowest kind that fits: `transform`, `heavy_transform`,
/// `selector`, `splitter`, `heavy_splitter`, `async_stage`, `target` or `fenced_target`. The
/// runtime supplies `when`, retries, the cache and dead letters, and shows deletes only to targets.
/// It times calls that wait, but cannot stop a thread: a heavy stage keeps its own deadline.
namespace penstock {

class queue;
class result_store;
struct pipeline_plan;
namespace context {
class broker;
}
namespace http {
class client;
}

/// What a stage may use. A stage gets it if its constructor takes it after the options.
struct stage_context {
    std::filesystem::path data_dir;
    penstock::queue& queue;
    http::client& http;
    context::broker* broker = nullptr;
    /// For the option `cache`.
    result_store* results = nullptr;
    /// Where the stage stands. Valid only while it is being made.
    const pipeline_plan* pipeline = nullptr;
    std::size_t step = 0;
};

class stage {
public:
    virtual ~stage() = default;

    /// Called at the start of the process, before any record. It may block for a few seconds.
    /// Throws std::runtime_error, which ends the process, for what waiting cannot mend. A server
    /// that is down is no such thing: the stage then checks it before its first write.
    virtual void verify() {}
};

/// Changes a record in microseconds, on the pipeline's thread.
/// An exception makes the record a dead letter, with `what()` as the reason.
class transform : public stage {
public:
    virtual void apply(record& item) const = 0;
};

/// A transform that takes long enough to be worth another core. It runs on the worker pool, on
/// several records at once.
class heavy_transform : public transform {};

/// Decides whether a record goes on. A patch for which the answer is unknown does.
class selector : public stage {
public:
    virtual truth admits(const record& item) const = 0;
};

/// Makes children of a record. The runtime gives them their ids, version and annotations, and keeps
/// their tree together. It shows a splitter only puts.
class splitter : public stage {
public:
    struct child {
        /// Its id is its parent's, `#` and this. It is not empty, and no sibling has it.
        std::string name;
        json_object attributes;
        std::vector<attachment> attachments;
    };

    /// Empty lets the record go on unsplit, and an empty list leaves nothing of it.
    virtual std::optional<std::vector<child>> split(const record& item) const = 0;
    virtual bool keeps_parent() const = 0;
};

/// A splitter that runs on the worker pool, on several records at once.
class heavy_splitter : public splitter {};

/// Records for one attempt of an async_stage. They are copies: changes count only where the
/// outcome is done, and only if the call ends in time.
struct stage_call {
    std::vector<record> records;
    /// One for each record, all done to begin with.
    std::vector<outcome> outcomes;
    /// After this long the runtime stops waiting, so the stage should give up too.
    duration timeout{};
};

struct call_limits {
    /// The most records in one call. Calls never wait to be filled: they grow when `calls` is
    /// reached and records queue up.
    std::size_t batch = 1;
    /// The most calls under way at once.
    std::size_t calls = std::numeric_limits<std::size_t>::max();
};

/// A stage that waits for something, without holding a thread.
class async_stage : public stage {
public:
    virtual call_limits limits() const { return {}; }

    /// Must not block. Hands the call back to `done` exactly once, from any thread.
    virtual void start(stage_call call, callback<stage_call> done) = 0;
};

/// Writes records somewhere, deletes included. Done means durable. Records go on unchanged, apart
/// from annotations that it adds. If it adds none, it may hand a call back with its outcomes alone.
class target : public async_stage {};

/// A target that refuses a version older than the one it holds, and remembers deletes.
class fenced_target : public target {};

}  // namespace penstock
