#pragma once

#include <array>
#include <string_view>

namespace penstock {

/// Text that can be recognised and nothing else. Only its SHA-256 is kept, so it cannot get into a
/// log, and the time that a comparison takes tells neither its content nor its length.
class secret {
public:
    explicit secret(std::string_view text);

    bool operator==(const secret& other) const;

private:
    std::array<unsigned char, 32> digest_{};
};

}  // namespace penstock
