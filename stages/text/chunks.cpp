#include "stages/text/chunks.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdint>

#include "record/text.hpp"

namespace penstock::text {
namespace {

constexpr std::string_view spaces = " \t\r\n\f\v";

/// How well a place suits as a cut, worst first.
enum class seam : std::uint8_t { none, character, word, line, sentence, paragraph };

bool ends_sentence(std::string_view before, bool is_spaced) {
    constexpr std::array<std::string_view, 7> closers{"\"", "'", ")", "”", "’", "»", "」"};
    constexpr std::array<std::string_view, 7> spaced_stops{".", "!", "?", "…", "।", "؟", "۔"};
    constexpr std::array<std::string_view, 3> wide_stops{"。", "！", "？"};
    const auto ends_with = [&](std::string_view end) { return before.ends_with(end); };
    if (const auto* closer = std::ranges::find_if(closers, ends_with); closer != closers.end()) {
        before.remove_suffix(closer->size());
    }
    return std::ranges::any_of(wide_stops, ends_with) ||
           (is_spaced && std::ranges::any_of(spaced_stops, ends_with));
}

/// Visits the places between code points, from a start onwards.
class seam_walk {
public:
    seam_walk(std::string_view text, std::size_t start) : text_(text), at_(start) { read(); }

    std::size_t at() const { return at_; }
    bool is_at_end() const { return at_ == text_.size(); }

    /// Steps over one code point, and judges the place after it. A run of white space is one seam,
    /// at its start.
    seam step() {
        const auto previous = next_;
        const bool was_space = is_space(at_);
        at_ += length_;
        read();
        if (!utf8proc_grapheme_break_stateful(previous, next_, &grapheme_state_) || was_space) {
            return seam::none;
        }
        const auto gap =
            text_.substr(at_, std::min(text_.find_first_not_of(spaces, at_), text_.size()) - at_);
        const auto lines = std::ranges::count(gap, '\n');
        if (lines > 1) {
            return seam::paragraph;
        }
        if (ends_sentence(text_.substr(0, at_), !gap.empty()) &&
            !text_.substr(at_).starts_with("」")) {
            return seam::sentence;
        }
        if (gap.empty()) {
            return seam::character;
        }
        return lines > 0 ? seam::line : seam::word;
    }

private:
    bool is_space(std::size_t at) const { return spaces.find(text_[at]) != std::string_view::npos; }

    void read() {
        const auto rest = text_.substr(at_);
        const auto* bytes = reinterpret_cast<const utf8proc_uint8_t*>(rest.data());
        length_ = static_cast<std::size_t>(
            std::max<utf8proc_ssize_t>(1, utf8proc_iterate(bytes, std::ssize(rest), &next_)));
        next_ = std::max(next_, 0);
    }

    std::string_view text_;
    std::size_t at_;
    utf8proc_int32_t next_ = 0;
    std::size_t length_ = 0;
    utf8proc_int32_t grapheme_state_ = 0;
};

std::size_t code_points(std::string_view text) {
    return std::ranges::count_if(text, [](unsigned char c) { return (c & 0xc0U) != 0x80; });
}

}  // namespace

std::optional<std::string_view> chunker::next() {
    const auto fresh = text_.find_first_not_of(spaces, covered_);
    if (fresh == std::string_view::npos) {
        return std::nullopt;
    }
    // An overlap that leaves no room for anything new is dropped.
    start_ = text_.find_first_not_of(spaces, start_);
    auto end = find_end();
    if (end <= fresh) {
        start_ = fresh;
        end = find_end();
    }
    const auto chunk = trim(text_.substr(start_, end - start_));
    start_ = find_next_start(end);
    covered_ = end;
    return chunk;
}

std::size_t chunker::find_end() const {
    seam_walk walk(text_, start_);
    std::size_t end = 0;
    auto best = seam::none;
    for (std::size_t count = 1; count <= size_; ++count) {
        auto found = walk.step();
        if (walk.is_at_end()) {
            return walk.at();
        }
        // In the first half any seam is only better than cutting a character.
        found = 2 * count <= size_ ? std::min(found, seam::character) : found;
        if (found >= best) {
            best = found;
            end = walk.at();
        }
    }
    return end;
}

std::size_t chunker::find_next_start(std::size_t end) const {
    auto start = end;
    auto best = seam::none;
    auto left = code_points(text_.substr(start_, end - start_));
    for (seam_walk walk(text_, start_); overlap_ > 0 && left > 1;) {
        const auto found = std::min(walk.step(), seam::sentence);
        if (--left <= overlap_ && found > best) {
            best = found;
            start = walk.at();
        }
    }
    return start;
}

}  // namespace penstock::text
