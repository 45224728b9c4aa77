#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "pipeline/stage.hpp"
#include "platform/store/mongo/bson.hpp"

namespace penstock::mongo {

/// Brings the records of a call that have one id to their outcomes. It does no I/O: each round,
/// `propose` is shown what the server holds, and `settle` is told what came of the proposal.
class id_write {
public:
    /// `places` are indexes into `call`.
    id_write(stage_call& call, std::vector<std::size_t> places, duration keep_deleted)
        : call_(&call), open_(std::move(places)), keep_deleted_(keep_deleted) {}

    bool is_finished() const { return open_.empty(); }
    std::string_view id() const { return call_->records[open_.front()].id; }
    bool needs_attributes() const;

    /// The document to write, provided that the server still holds `stored`, which is empty for
    /// none. Returns nothing if the id is finished.
    std::optional<document> propose(document stored);
    void settle(const outcome& result);

    /// Gives every open record that outcome.
    void abandon(const outcome& result);

private:
    void blame(const outcome& refusal);
    void close(std::size_t count);

    stage_call* call_;
    /// The records that have no outcome yet, in the order of the call.
    std::vector<std::size_t> open_;
    duration keep_deleted_;
    /// How many of them the proposal stands for.
    std::size_t proposed_ = 0;
    /// The stamp of the document that it replaces, if there was one.
    std::optional<std::int64_t> replaced_;
    std::optional<outcome> refusal_;
    bool goes_one_by_one_ = false;
};

}  // namespace penstock::mongo
