#include "record/json_splitter.hpp"

#include <algorithm>
#include <utility>

#include <fmt/core.h>

#include "record/json_check.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

bool is_space(char c) {
    return c == ' ' || c == '\n' || c == '\r' || c == '\t';
}

}  // namespace

bad_line::bad_line(std::size_t line, const std::string& cause)
    : bad_input(fmt::format("line {}: {}", line, cause)), line_(line), cause_(cause) {}

void json_piece::read(const std::function<void(json_view)>& use) const {
    const auto refuse = [&](std::size_t offset, std::string_view cause) {
        const auto before = text.substr(0, offset);
        return bad_line(
            line + std::ranges::count(before, '\n'),
            element == 0 ? std::string(cause) : fmt::format("element {}: {}", element, cause));
    };
    try {
        use(check_json(text));
    } catch (const bad_text& fault) {
        throw refuse(fault.offset(), fault.what());
    } catch (const bad_input& fault) {
        throw refuse(0, fault.what());
    }
}

void json_splitter::feed(std::string_view chunk) {
    if (!started_) {
        take_start(chunk);
    }
    while (!chunk.empty()) {
        if (!in_piece_) {
            between(chunk.front());
            chunk.remove_prefix(in_piece_ ? 0 : 1);
            continue;
        }
        const auto length = within(chunk);
        if (piece_.size() + length > max_piece_size_) {
            throw bad_line(piece_line_,
                           fmt::format("the value is larger than {}", show_size(max_piece_size_)));
        }
        piece_ += chunk.substr(0, length);
        chunk.remove_prefix(length);
        if (complete_) {
            emit();
        }
    }
}

void json_splitter::finish() {
    if (!std::exchange(started_, true)) {
        feed(std::exchange(piece_, {}));
    }
    if (in_piece_) {
        emit();
    }
    if (next_ != expecting::value) {
        throw bad_line(line_, "malformed JSON: the array is not closed");
    }
}

/// Holds back the first bytes until they show whether there is a byte-order mark.
void json_splitter::take_start(std::string_view& chunk) {
    const auto wanted = std::min(byte_order_mark.size() - piece_.size(), chunk.size());
    piece_ += chunk.substr(0, wanted);
    chunk.remove_prefix(wanted);
    if (piece_.size() < byte_order_mark.size()) {
        return;
    }
    started_ = true;
    const auto start = std::exchange(piece_, {});
    if (start.starts_with("\xFF\xFE") || start.starts_with("\xFE\xFF") ||
        start.find('\0') != std::string::npos) {
        throw bad_line(1, "invalid UTF-8: the text looks like UTF-16 or UTF-32; save it as UTF-8");
    }
    if (start != byte_order_mark) {
        feed(start);
    }
}

void json_splitter::between(char c) {
    const auto malformed = [&](std::string_view expected) {
        return bad_line(line_, fmt::format("malformed JSON: expected {} after element {}, not `{}`",
                                           expected, elements_, excerpt({&c, 1})));
    };
    if (is_space(c)) {
        line_ += c == '\n' ? 1 : 0;
    } else if (next_ == expecting::value && c == '[') {
        next_ = expecting::first_element;
    } else if ((next_ == expecting::comma || next_ == expecting::first_element) && c == ']') {
        next_ = expecting::value;
        elements_ = 0;
    } else if (next_ == expecting::comma) {
        if (c != ',') {
            throw malformed("`,` or `]`");
        }
        next_ = expecting::element;
    } else if (next_ != expecting::value && (c == ']' || c == ',')) {
        throw malformed("a value");
    } else {
        in_piece_ = true;
        piece_line_ = line_;
    }
}

std::size_t json_splitter::within(std::string_view chunk) {
    for (std::size_t at = 0; at < chunk.size(); ++at) {
        const char c = chunk[at];
        if (in_string_ && !escaped_ && c != '"' && c != '\\' && c != '\n') {
            continue;
        }
        if (ends_before(c)) {
            complete_ = true;
            return at;
        }
        if (ends_with(c)) {
            complete_ = true;
            return at + 1;
        }
    }
    return chunk.size();
}

bool json_splitter::ends_before(char c) const {
    if (in_string_) {
        return c == '\n';
    }
    if (depth_ == 0) {
        return c == '\n' || (next_ != expecting::value && (c == ',' || c == ']'));
    }
    // The next of some JSON lines, after one that was cut short. Pretty printers indent what is
    // nested, or at least leave the opening brace alone on its line.
    return next_ == expecting::value && at_line_start_ && c == '{' && tokens_on_first_line_ > 1;
}

bool json_splitter::ends_with(char c) {
    if (in_string_) {
        in_string_ = escaped_ || c != '"';
        escaped_ = !escaped_ && c == '\\';
        return false;
    }
    tokens_on_first_line_ += line_ == piece_line_ && !is_space(c) ? 1 : 0;
    at_line_start_ = c == '\n';
    line_ += at_line_start_ ? 1 : 0;
    in_string_ = c == '"';
    depth_ += c == '{' || c == '[' ? 1 : 0;
    const bool closes = (c == '}' || c == ']') && depth_ > 0;
    depth_ -= closes ? 1 : 0;
    return closes && depth_ == 0;
}

void json_splitter::emit() {
    if (next_ != expecting::value) {
        next_ = expecting::comma;
        ++elements_;
    }
    in_piece_ = in_string_ = escaped_ = at_line_start_ = complete_ = false;
    depth_ = tokens_on_first_line_ = 0;
    found_({.text = piece_, .line = piece_line_, .element = elements_});
    piece_.clear();
}

}  // namespace penstock
