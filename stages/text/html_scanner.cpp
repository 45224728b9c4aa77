#include "stages/text/html_scanner.hpp"

#include "stages/text/ascii.hpp"

namespace penstock::text {
namespace {

constexpr auto nowhere = std::string_view::npos;
constexpr std::string_view name_ends = " \t\n\f\r/>";

bool starts_with_name(std::string_view text, std::string_view name) {
    return text.size() > name.size() && starts_ignoring_case(text, name) &&
           name_ends.find(text[name.size()]) != nowhere;
}

/// The position of the `>` that ends a tag. A quote counts only at the start of a value.
std::size_t end_of_attributes(std::string_view text) {
    auto at = text.find_first_of("=>");
    while (at != nowhere && text[at] == '=') {
        at = text.find_first_not_of(" \t\n\f\r", at + 1);
        if (at != nowhere) {
            const bool quoted = text[at] == '"' || text[at] == '\'';
            at = quoted ? text.find(text[at], at + 1) : text.find_first_of(" \t\n\f\r>", at);
        }
        at = text.find_first_of("=>", at);
    }
    return at;
}

/// The position of the end tag. Inside `<!--`, a script may write a whole script element.
std::size_t end_of_raw(std::string_view text, std::string_view name) {
    bool in_comment = false;
    bool in_written_script = false;
    for (auto at = text.find_first_of("<>"); at != nowhere; at = text.find_first_of("<>", at + 1)) {
        const auto after = text.substr(at + 1);
        if (text[at] == '>') {
            in_comment = in_comment && !text.substr(0, at).ends_with("--");
            in_written_script = in_written_script && in_comment;
        } else if (after.starts_with('/') && starts_with_name(after.substr(1), name)) {
            if (!in_written_script) {
                return at;
            }
            in_written_script = false;
        } else if (after.starts_with("!--")) {
            in_comment = name == "script";
        } else if (in_comment && starts_with_name(after, name)) {
            in_written_script = true;
        }
    }
    return nowhere;
}

std::string_view cut(std::string_view& text, std::size_t length) {
    const auto taken = text.substr(0, length);
    text.remove_prefix(taken.size());
    return taken;
}

/// Takes `="value"`, `='value'` or `=value`, if that comes next.
std::string_view cut_value(std::string_view& text) {
    constexpr std::string_view spaces = " \t\n\f\r";
    cut(text, text.find_first_not_of(spaces));
    if (!text.starts_with('=')) {
        return {};
    }
    cut(text, text.find_first_not_of(spaces, 1));
    if (text.starts_with('"') || text.starts_with('\'')) {
        const auto quote = cut(text, 1);
        return take_until(text, quote);
    }
    return cut(text, text.find_first_of(spaces));
}

}  // namespace

std::optional<std::string_view> html_token::attribute(std::string_view wanted) const {
    for (auto rest = content; !rest.empty();) {
        cut(rest, rest.find_first_not_of(name_ends));
        const auto key = cut(rest, rest.find_first_of(" \t\n\f\r/=", 1));
        const auto value = cut_value(rest);
        if (equals_ignoring_case(key, wanted)) {
            return value;
        }
    }
    return std::nullopt;
}

std::optional<html_token> html_scanner::next() {
    using kind = html_token::kind;
    const auto letter_at = [&](std::size_t at) {
        return at < rest_.size() && is_letter(rest_[at]);
    };
    while (!rest_.empty()) {
        if (rest_.starts_with('<') && letter_at(1)) {
            return take_tag(kind::start_tag);
        }
        if (rest_.starts_with("</") && letter_at(2)) {
            return take_tag(kind::end_tag);
        }
        if (constexpr std::string_view cdata = "<![CDATA["; rest_.starts_with(cdata)) {
            take(cdata.size());
            return html_token{.type = kind::cdata, .content = take_until(rest_, "]]>")};
        }
        if (rest_.starts_with("<!--")) {
            skip_comment();
        } else if (rest_.starts_with("<!") || rest_.starts_with("<?") || rest_.starts_with("</")) {
            take_until(rest_, ">");
        } else {
            return html_token{.content = take(rest_.find('<', 1))};
        }
    }
    return std::nullopt;
}

std::optional<std::string_view> html_scanner::take_raw(std::string_view name) {
    const auto end = end_of_raw(rest_, name);
    return end == nowhere ? std::nullopt : std::optional(take(end));
}

std::string_view html_scanner::take_text() {
    return take(rest_.find('<'));
}

std::string_view html_scanner::take_rest() {
    return take(rest_.size());
}

std::string_view html_scanner::take(std::size_t length) {
    return cut(rest_, length);
}

/// Gives nothing for a tag that the input ends in.
std::optional<html_token> html_scanner::take_tag(html_token::kind type) {
    take(type == html_token::kind::start_tag ? 1 : 2);
    html_token tag{.type = type, .name = lower_case(take(rest_.find_first_of(name_ends)))};
    tag.content = take(end_of_attributes(rest_));
    // A slash at the end of a value without quotes belongs to that value.
    const auto last = tag.content.substr(tag.content.find_last_of(" \t\n\r\f\"'") + 1);
    tag.self_closing = last.ends_with('/') && last.find('=') == nowhere;
    return take(1).empty() ? std::nullopt : std::optional(std::move(tag));
}

/// The dashes that open a comment can close it too, as in `<!-->`.
void html_scanner::skip_comment() {
    while (!rest_.empty()) {
        const auto part = take_until(rest_, ">");
        if (part.ends_with("--") || part.ends_with("--!")) {
            return;
        }
    }
}

}  // namespace penstock::text
