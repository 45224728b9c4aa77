#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace penstock::text {

/// What separates two pieces of text. Where several meet, the widest counts.
enum class gap : std::uint8_t { none, word, line };

/// Joins the pieces of a marked-up document into plain text, with one gap between words or lines
/// however many the markup has, and none at either end.
class layout {
public:
    /// Runs of white space, no-break spaces included, become word gaps. Soft hyphens are left out.
    void add(std::string_view characters);
    /// Keeps white space, as for a code listing.
    void add_verbatim(std::string_view characters);
    void add(gap width);

    const std::string& text() const { return text_; }
    std::string finish();

private:
    std::string text_;
    gap pending_ = gap::none;
};

/// `characters` on one line, and cut to a length that a list of results can show.
std::string as_title(std::string_view characters);

}  // namespace penstock::text
