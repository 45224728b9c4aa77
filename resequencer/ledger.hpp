#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "platform/executor.hpp"
#include "platform/outcome.hpp"

namespace penstock {

/// A mark as a ledger holds it.
struct stored_mark {
    /// From `write_mark`. Empty if the id has none.
    std::string content;
    /// Tells one save from every other. 0 if the id has no mark, or the ledger has one writer.
    std::int64_t stamp = 0;
};

struct mark_change {
    std::string id;
    stored_mark next;
    /// The stamp of the mark that `next` was derived from, or 0 for none.
    std::int64_t replaces = 0;
    /// When the ledger may forget it; empty for never.
    std::optional<wall_time> expires;
};

/// Says that a version has registered in another pipeline, and still owes this gate.
struct registration {
    std::string id;
    /// Text that sorts, byte by byte, as the versions of the id do.
    std::string rank;
    /// Any bytes.
    std::string content;
    /// When the id began to owe the gate. A later version does not change it.
    wall_time since;
    wall_time expires;

    friend bool operator==(const registration&, const registration&) = default;
};

/// What one gate knows that must outlast its records' time in memory: a mark for each id that has
/// passed, and a registration for each id that is on its way from another pipeline.
///
/// Any thread may call it. Calls do not block, and call `done` from any thread. A call sees all
/// that were done before it was made. An outcome that is not done means that the call may be
/// repeated later. No call names an id twice.
class ledger {
public:
    virtual ~ledger() = default;

    /// One answer for each id, in the same order.
    virtual void load(std::vector<std::string> ids,
                      callback<outcome, std::vector<stored_mark>> done) = 0;

    /// A ledger that several processes write refuses a change whose id has a mark with another
    /// stamp than it replaces: a former owner of the id is still at work, or this is one. `done`
    /// gets the indexes of the refused, in order. Any other ledger saves in the order of the calls.
    virtual void save(std::vector<mark_change> changes,
                      callback<outcome, std::vector<std::size_t>> done) = 0;

    /// Keeps each, unless its id has one of a higher rank.
    virtual void add(std::vector<registration> registered, callback<outcome> done) = 0;

    /// Takes the id and rank of versions that have come to the gate's pipeline, and removes their
    /// registrations, unless those are of a higher rank. `done` gets these, in any order.
    virtual void resolve(std::vector<registration> arrived,
                         callback<outcome, std::vector<registration>> done) = 0;

    /// Removes and returns up to `limit` registrations that expire at `now` or before.
    virtual void take_expired(wall_time now, std::size_t limit,
                              callback<outcome, std::vector<registration>> done) = 0;

    /// Whether saved marks outlive the process.
    virtual bool durable() const = 0;

    /// Names this ledger among others that only one process can reach, since consumers of one topic
    /// whose ledgers differ would each miss the other's marks. Empty if all processes share it.
    virtual std::string identity() const = 0;
};

/// Keeps everything until it expires or the process ends.
std::unique_ptr<ledger> open_memory_ledger(std::string identity);

/// A SQLite file, with bounded memory.
std::unique_ptr<ledger> open_embedded_ledger(const std::filesystem::path& file);

}  // namespace penstock
