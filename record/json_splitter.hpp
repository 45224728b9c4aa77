#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "record/errors.hpp"
#include "record/json_view.hpp"

namespace penstock {

/// Bad input, with the line that it is on. The message starts with that line.
class bad_line : public bad_input {
public:
    bad_line(std::size_t line, const std::string& cause);
    std::size_t line() const { return line_; }
    const std::string& cause() const { return cause_; }

private:
    std::size_t line_;
    std::string cause_;
};

/// The text of what should be one JSON value. It has not been checked.
struct json_piece {
    std::string_view text;
    std::size_t line = 1;
    /// Counts from 1 within a top-level array, which may all be on one line. Otherwise 0.
    std::size_t element = 0;

    /// Checks the JSON and passes it to `use`. A bad_input from either becomes a bad_line.
    void read(const std::function<void(json_view)>& use) const;
};

/// Cuts a stream into values: JSON lines, one value or several in any layout, or the elements of
/// an array. It holds one value at a time, and a broken line does not swallow the next.
class json_splitter {
public:
    using listener = std::function<void(const json_piece&)>;

    json_splitter(std::size_t max_piece_size, listener found)
        : max_piece_size_(max_piece_size), found_(std::move(found)) {}

    /// These throw bad_line where the rest of the stream cannot be read.
    void feed(std::string_view chunk);
    void finish();

private:
    enum class expecting : std::uint8_t { value, first_element, element, comma };

    void take_start(std::string_view& chunk);
    void between(char c);
    /// Returns how much of `chunk` belongs to the current piece.
    std::size_t within(std::string_view chunk);
    bool ends_before(char c) const;
    bool ends_with(char c);
    void emit();

    std::size_t max_piece_size_;
    listener found_;
    bool started_ = false;
    std::size_t line_ = 1;
    std::size_t elements_ = 0;
    expecting next_ = expecting::value;

    bool in_piece_ = false;
    std::string piece_;
    std::size_t piece_line_ = 0;
    std::size_t depth_ = 0;
    std::size_t tokens_on_first_line_ = 0;
    bool in_string_ = false;
    bool escaped_ = false;
    bool at_line_start_ = false;
    bool complete_ = false;
};

}  // namespace penstock
