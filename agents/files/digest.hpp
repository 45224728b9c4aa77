#pragma once

#include <cstdint>
#include <string_view>

namespace penstock::files {

/// A 128-bit XXH3 hash. It is the same on every machine and in every release, so it can be stored.
struct digest {
    std::uint64_t low = 0;
    std::uint64_t high = 0;

    static digest of(std::string_view content);

    friend bool operator==(const digest&, const digest&) = default;
};

/// Stands for a path in the sets that a pass keeps, at 8 bytes whatever its length.
inline std::uint64_t fingerprint(std::string_view text) {
    return digest::of(text).low;
}

}  // namespace penstock::files
