#include "platform/store/mongo/bulk.hpp"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "record/text.hpp"

namespace penstock::mongo {
namespace {

/// Far below the server's 16 MiB and 100,000 items. A reply that repeats every key must fit too,
/// and a busy server must be done before the socket's timeout.
constexpr std::size_t bytes_per_command = 4UL * 1024 * 1024;
constexpr std::size_t items_per_command = 2000;
/// The server allows a command 16 KiB more than a document. This leaves room for the rest of it.
constexpr std::size_t largest_item = max_document_size + 12UL * 1024;
constexpr std::size_t longest_reason = 400;

constexpr std::int64_t duplicate_key = 11000;
constexpr std::int64_t validation_failure = 121;

/// From MongoDB's error_codes.yml. A number without a name is that of an assertion in the server.
constexpr std::array faults_of_a_document{
    2,      // BadValue
    15,     // Overflow: it nests too deep
    171,    // CannotIndexParallelArrays
    201,    // CannotBuildIndexKeys
    10334,  // BSONObjectTooLarge
    16755,  // a geospatial index cannot read a field
    16766,  // a hashed index meets an array
    17261,  // a text index meets a language that is no string
    17262,  // a text index meets a language that it does not know
    17419,  // an update makes it too large
    17420,  // an upsert makes it too large
};

constexpr std::array faults_of_the_server{
    6,      // HostUnreachable
    7,      // HostNotFound
    50,     // MaxTimeMSExpired
    89,     // NetworkTimeout
    91,     // ShutdownInProgress
    133,    // FailedToSatisfyReadPreference
    189,    // PrimarySteppedDown
    262,    // ExceededTimeLimit
    9001,   // SocketException
    10107,  // NotWritablePrimary
    11600,  // InterruptedAtShutdown
    11602,  // InterruptedDueToReplStateChange
    13435,  // NotPrimaryNoSecondaryOk
    13436,  // NotPrimaryOrSecondary
    14031,  // OutOfDiskSpace
};

/// Throws mongo::error if the server is at fault, since it may then have skipped the items after.
write_result result_of(value fault) {
    const auto code = fault["code"].integer();
    const auto message = excerpt(fault["errmsg"].bytes(), longest_reason);
    if (std::ranges::count(faults_of_the_server, code) > 0) {
        throw error(fmt::format("MongoDB: {}", message));
    }
    if (code == duplicate_key) {
        const auto key = fault["keyPattern"].fields();
        return {outcome::failed(fmt::format("a unique index already has {}",
                                            excerpt(fault["keyValue"].show(), longest_reason))),
                true, key.empty() || (key.size() == 1 && key.front().name == "_id")};
    }
    if (code == validation_failure) {
        return {outcome::failed(
            fmt::format("the collection's validator refuses the document: {}",
                        excerpt(fault["errInfo"]["details"].show(), longest_reason)))};
    }
    auto reason = fmt::format("MongoDB refuses the document: {} (code {})", message, code);
    return {std::ranges::count(faults_of_a_document, code) > 0 ? outcome::failed(std::move(reason))
                                                               : outcome::retry(std::move(reason))};
}

/// How many of `items` go into the next command: at least one.
std::size_t next_count(std::span<const document> items) {
    std::size_t count = 1;
    for (auto bytes = items.front().size(); count < std::min(items.size(), items_per_command);
         ++count) {
        bytes += items[count].size();
        if (bytes > bytes_per_command) {
            break;
        }
    }
    return count;
}

/// `head` is the command without its items, which go in the field `list`.
void send(connection& link, document head, std::string_view list, std::span<const document> items,
          std::span<write_result> results) {
    if (items.front().size() > largest_item) {
        results.front() = {outcome::failed(
            fmt::format("the document has {}; MongoDB takes up to {}",
                        show_size(items.front().size()), show_size(max_document_size)))};
        return;
    }
    array listed;
    for (const auto& each : items) {
        listed.add(each);
    }
    const auto reply = link.write(head.add("ordered", false).add(list, listed));
    for (const auto& [name, fault] : reply["writeErrors"].fields()) {
        const auto index = static_cast<std::size_t>(fault["index"].integer());
        if (index >= items.size()) {
            throw error("MongoDB reports on a write that was not sent");
        }
        results[index] = result_of(fault);
        results[index].code = fault["code"].integer();
    }
}

std::vector<write_result> send_all(connection& link, const document& head, std::string_view list,
                                   std::span<const document> items) {
    std::vector<write_result> results(items.size());
    std::span<write_result> open(results);
    try {
        while (!items.empty()) {
            const auto count = next_count(items);
            send(link, head, list, items.first(count), open);
            items = items.subspan(count);
            open = open.subspan(count);
        }
    } catch (const error& fault) {
        std::ranges::fill(open, write_result{outcome::unavailable(fault.what())});
    }
    return results;
}

}  // namespace

std::vector<write_result> insert(connection& link, const std::string& collection,
                                 std::span<const document> documents) {
    return send_all(link, {{"insert", collection}}, "documents", documents);
}

document update_one(const document& filter, value change) {
    return {{"q", filter}, {"u", change}};
}

document upsert_one(const document& filter, value change) {
    return {{"upsert", true}, {"q", filter}, {"u", change}};
}

std::vector<write_result> update(connection& link, const std::string& collection,
                                 std::span<const document> statements) {
    return send_all(link, {{"update", collection}}, "updates", statements);
}

std::vector<write_result> remove(connection& link, const std::string& collection,
                                 std::span<const document> filters) {
    std::vector<document> statements;
    statements.reserve(filters.size());
    for (const auto& each : filters) {
        statements.push_back({{"q", each}, {"limit", 0}});
    }
    return send_all(link, {{"delete", collection}}, "deletes", statements);
}

void require_done(const write_result& result) {
    if (!result.ok()) {
        throw error(result.reason);
    }
}

void require_done(std::span<const write_result> results) {
    for (const auto& each : results) {
        require_done(each);
    }
}

}  // namespace penstock::mongo
