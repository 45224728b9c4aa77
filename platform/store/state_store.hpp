#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace penstock {

/// What one agent remembers between runs: keys and values, both any bytes, ordered by key.
/// Calls block, and throw std::runtime_error if the store fails.
class state_store {
public:
    struct entry {
        std::string key;
        /// Empty, in a write, removes the key.
        std::optional<std::string> value;
    };

    virtual ~state_store() = default;

    /// One value for each key, in the same order.
    virtual std::vector<std::optional<std::string>> read(std::span<const std::string> keys) = 0;
    /// Up to `limit` entries whose keys come after `after`.
    virtual std::vector<entry> scan(std::string_view after, std::size_t limit) = 0;
    /// Durable when it returns.
    virtual void write(std::span<const entry> entries) = 0;
};

}  // namespace penstock
