#include "platform/events/journal.hpp"

#include <charconv>

#include <fmt/core.h>

#include "platform/store/mongo/stamp.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::events {
namespace {

bool read_hex(std::string_view text, std::uint64_t& number) {
    const auto [end, fault] = std::from_chars(text.begin(), text.end(), number, 16);
    return fault == std::errc() && end == text.end();
}

}  // namespace

cursor cursor::parse(std::string_view text) {
    cursor read;
    const auto dash = text.find('-');
    if (dash == std::string_view::npos || !read_hex(text.substr(0, dash), read.journal) ||
        !read_hex(text.substr(dash + 1), read.position)) {
        throw bad_input(
            fmt::format("\"{}\" is no cursor; take one from an earlier answer", excerpt(text)));
    }
    return read;
}

std::string cursor::text() const {
    return fmt::format("{:x}-{:x}", journal, position);
}

journal::journal(std::size_t capacity)
    : capacity_(capacity), identity_(static_cast<std::uint64_t>(mongo::new_stamp())) {}

void journal::add(std::span<const event> news) {
    for (const auto& each : news) {
        ++last_;
        if (each.what == kind::resync) {
            horizon_ = last_;
            by_position_.clear();
            positions_.clear();
            continue;
        }
        auto& position = positions_[each];
        by_position_.erase(position);
        position = last_;
        by_position_.emplace(last_, each);
        if (by_position_.size() > capacity_) {
            const auto oldest = by_position_.begin();
            horizon_ = oldest->first;
            positions_.erase(oldest->second);
            by_position_.erase(oldest);
        }
    }
}

journal::page journal::read(cursor since, const filter& wanted, std::size_t limit) const {
    page result{.next = {identity_, last_}};
    if (since.journal != identity_ || since.position < horizon_ || since.position > last_) {
        result.events.push_back({kind::resync});
        return result;
    }
    for (auto each = by_position_.upper_bound(since.position); each != by_position_.end(); ++each) {
        if (!wanted.passes(each->second)) {
            continue;
        }
        result.events.push_back(each->second);
        if (result.events.size() >= limit) {
            result.next.position = each->first;
            break;
        }
    }
    return result;
}

}  // namespace penstock::events
