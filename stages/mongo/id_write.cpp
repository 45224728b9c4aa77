#include "stages/mongo/id_write.hpp"

#include <algorithm>
#include <utility>

#include "stages/mongo/held_record.hpp"

namespace penstock::mongo {

bool id_write::needs_attributes() const {
    return std::ranges::any_of(
        open_, [this](auto place) { return call_->records[place].op == operation::patch; });
}

std::optional<document> id_write::propose(document stored) {
    const auto stamp = stamp_of(stored);
    // The server's reason cannot tell a lost race from a bad document: an upsert that lost one
    // tries to insert, and may meet a user's unique index before that of `_id`. The stamp can.
    if (const auto refusal = std::exchange(refusal_, std::nullopt); refusal && stamp == replaced_) {
        blame(*refusal);
    }
    replaced_ = stamp;

    held_record held(std::move(stored));
    proposed_ = 0;
    while (proposed_ < open_.size() && (proposed_ == 0 || !goes_one_by_one_)) {
        const auto place = open_[proposed_];
        call_->outcomes[place] = held.apply(call_->records[place], keep_deleted_);
        if (proposed_ == 0 && !call_->outcomes[place].ok()) {
            // It was judged by what the server holds, so no write can change its outcome.
            close(1);
        } else {
            ++proposed_;
        }
    }
    return proposed_ > 0 ? std::optional(held.content()) : std::nullopt;
}

void id_write::settle(const outcome& result) {
    if (result.ok()) {
        close(proposed_);
    } else if (result.result == outcome::kind::unavailable) {
        abandon(result);
    } else {
        refusal_ = result;
    }
}

void id_write::abandon(const outcome& result) {
    for (const auto place : std::exchange(open_, {})) {
        call_->outcomes[place] = result;
    }
}

/// If the refused document came from several records, only writing each shows which is at fault.
void id_write::blame(const outcome& refusal) {
    if (proposed_ > 1) {
        goes_one_by_one_ = true;
        return;
    }
    auto& verdict = call_->outcomes[open_.front()];
    verdict = refusal;
    if (call_->records[open_.front()].op == operation::erase) {
        verdict.reason +=
            "; a tombstone has no attributes, so a unique index must be sparse or partial, and a "
            "validator must allow \"_penstock.deleted\"";
    }
    close(1);
    // Were the later ones written, the repeat of this one would be superseded, and a patch lost.
    if (refusal.result == outcome::kind::retry) {
        abandon(refusal);
    }
}

void id_write::close(std::size_t count) {
    open_.erase(open_.begin(), open_.begin() + static_cast<std::ptrdiff_t>(count));
}

}  // namespace penstock::mongo
