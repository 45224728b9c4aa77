#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "platform/events/event.hpp"

namespace penstock::events {

/// A place in one journal. By default it is in none.
struct cursor {
    std::uint64_t journal = 0;
    std::uint64_t position = 0;

    /// Throws bad_input.
    static cursor parse(std::string_view text);
    std::string text() const;
};

/// The recent events in order, for readers that come and go and keep their own place. An event
/// that repeats moves to the end, so a busy tenant pushes out no other. For one thread.
class journal {
public:
    struct page {
        std::vector<event> events;
        cursor next;
    };

    explicit journal(std::size_t capacity);

    void add(std::span<const event> news);
    /// What follows `since`, or only a `resync` if some of that is no longer known.
    page read(cursor since, const filter& wanted, std::size_t limit) const;

private:
    std::size_t capacity_;
    std::uint64_t identity_;
    std::uint64_t last_ = 0;
    /// All that follows this position is known.
    std::uint64_t horizon_ = 0;
    std::map<std::uint64_t, event> by_position_;
    std::map<event, std::uint64_t> positions_;
};

}  // namespace penstock::events
