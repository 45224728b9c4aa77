#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "platform/executor.hpp"
#include "platform/outcome.hpp"
#include "resequencer/mark.hpp"

namespace penstock {

/// The marks of one gate. Calls do not block, take effect in the order made, and call `done` from
/// any thread. An outcome that is not done means that the call may be repeated later.
class ledger {
public:
    struct entry {
        std::string id;
        mark value;
    };
    using marks = std::vector<std::optional<mark>>;

    virtual ~ledger() = default;

    /// One answer for each id, in the same order.
    virtual void load(std::vector<std::string> ids, callback<outcome, marks> done) = 0;
    virtual void save(std::vector<entry> entries, callback<outcome> done) = 0;

    /// Whether saved marks outlive the process.
    virtual bool durable() const = 0;

    /// Names this ledger among others that only one process can reach. Consumers of one topic
    /// whose ledgers differ would each miss the other's marks.
    virtual std::string identity() const = 0;
};

/// Keeps a mark for every id that it has seen, until the process ends.
std::unique_ptr<ledger> open_memory_ledger(std::string identity);

/// A SQLite file, with a bounded cache.
std::unique_ptr<ledger> open_embedded_ledger(const std::filesystem::path& file);

}  // namespace penstock
