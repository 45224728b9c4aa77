#pragma once

#include <span>
#include <string>
#include <vector>

#include "platform/outcome.hpp"
#include "platform/store/mongo/connection.hpp"

/// Unordered bulk writes of any size, with a result for each item, in the order of the items.
///
/// They are sent as plain commands. libmongoc's own bulk merges its replies, and reports a
/// duplicate key in place of the lost connection that left later items unwritten.
namespace penstock::mongo {

/// `failed` if the document is at fault. `unavailable` if the item may or may not be written, as
/// after a lost connection or a write-concern error. `retry` if the server's reason is unknown.
struct write_result : outcome {
    /// It failed on a unique index, which may be that of `_id`.
    bool is_duplicate = false;
    /// It is that of `_id`, or the server does not say which.
    bool is_duplicate_id = false;
    /// The server's code for what went wrong with this item, or 0.
    std::int64_t code = 0;
};

/// The server inserts in batches but updates one by one, which is over ten times slower.
std::vector<write_result> insert(connection& link, const std::string& collection,
                                 std::span<const document> documents);

/// `change` is a replacement, a document of update operators, or a pipeline.
document update_one(const document& filter, value change);
/// Inserts if nothing matches. So where the filter has an `_id` that exists, and a condition that
/// fails, the result is a duplicate: that makes it a compare-and-swap that tells who lost.
document upsert_one(const document& filter, value change);

/// Takes the results of `update_one` and `upsert_one`.
std::vector<write_result> update(connection& link, const std::string& collection,
                                 std::span<const document> statements);

/// Removes all that match each filter.
std::vector<write_result> remove(connection& link, const std::string& collection,
                                 std::span<const document> filters);

/// Throws mongo::error unless it is done.
void require_done(const write_result& result);
void require_done(std::span<const write_result> results);

}  // namespace penstock::mongo
