#include "agents/files/digest.hpp"

#include <xxhash.h>

namespace penstock::files {

digest digest::of(std::string_view content) {
    const auto hash = XXH3_128bits(content.data(), content.size());
    return {.low = hash.low64, .high = hash.high64};
}

}  // namespace penstock::files
