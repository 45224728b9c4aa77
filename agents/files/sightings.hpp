#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <string_view>

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include "agents/files/digest.hpp"

namespace penstock::files {

/// What a scan saw and where it could not look: all that is needed to tell which files are gone.
/// It holds fingerprints, not paths. Should two collide, a deletion is missed but none is invented.
class sightings {
public:
    void add_file(std::string_view path) { files_.insert(fingerprint(path)); }
    bool has_file(std::string_view path) const { return files_.contains(fingerprint(path)); }
    /// Whether the scan found no file at all, not even one that it had to skip.
    bool is_empty() const { return files_.empty() && !has_oversized_; }
    /// A file that is there, but that the targets are not to have.
    void add_oversized_file() { has_oversized_ = true; }

    /// `place` is a path, which hides itself and all below it, or a path and a slash, which hides
    /// only what is below.
    void add_blind_spot(std::string_view place, std::string_view reason);
    /// "PLACE: REASON" for the blind spot that hides `path`. Empty if none does.
    std::string why_hidden(std::string_view path) const;

    /// Content that has come to a path since the baseline, perhaps from another.
    void add_arrival(const digest& content) { ++arrivals_[content.low]; }
    bool has_arrivals() const { return !arrivals_.empty(); }
    /// Whether a file that is gone has moved. Each arrival accounts for only one.
    bool claim_arrival(const digest& content);

private:
    absl::flat_hash_set<std::uint64_t> files_;
    bool has_oversized_ = false;
    /// Into `reasons_`, which holds each wording once.
    absl::flat_hash_map<std::uint64_t, std::string_view> blind_spots_;
    std::set<std::string, std::less<>> reasons_;
    absl::flat_hash_map<std::uint64_t, std::int64_t> arrivals_;
};

}  // namespace penstock::files
