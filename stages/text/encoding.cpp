#include "stages/text/encoding.hpp"

#include <array>

#include "stages/text/ascii.hpp"
#include "stages/text/charset.hpp"
#include "stages/text/encoding_guess.hpp"

namespace penstock::text {
namespace {

constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
constexpr const char* utf8 = "UTF-8";

std::string_view xml_charset(std::string_view content) {
    return content.starts_with("<?xml") ? assigned_value(take_until(content, ">"), "encoding") : "";
}

/// For content that is not valid UTF-8, so a claim that it is counts for nothing. Nor does a claim
/// of UTF-16 that could be read as ASCII.
std::string declared_encoding(const raw_file& file, std::string_view own_charset) {
    if (auto sent = encoding_for_label(file.charset); !sent.empty() && sent != utf8) {
        return sent;
    }
    auto own = encoding_for_label(own_charset.empty() ? xml_charset(file.content) : own_charset);
    return own.starts_with("UTF") ? "" : own;
}

/// The one common encoding beyond ASCII that has only seven bits, and so is valid UTF-8 too.
bool is_iso_2022_jp(std::string_view content) {
    return content.find("\x1b$B") != std::string_view::npos &&
           std::ranges::all_of(content, is_ascii);
}

/// Empty if the content is binary.
std::string choose_encoding(const raw_file& file, std::string_view own_charset) {
    if (!file.forced_encoding.empty()) {
        return file.forced_encoding;
    }
    if (file.content.starts_with(byte_order_mark)) {
        return utf8;
    }
    if (auto wide = wide_encoding(file.content); !wide.empty()) {
        return wide;
    }
    const bool binary = looks_binary(file.content);
    if (!binary && is_utf8(file.content)) {
        return is_iso_2022_jp(file.content) ? "ISO-2022-JP" : utf8;
    }
    if (auto declared = declared_encoding(file, own_charset); !declared.empty() || binary) {
        return declared;
    }
    return is_mostly_utf8(file.content) ? utf8 : guess_legacy_encoding(file.content);
}

const std::string& from_windows_1252(char byte) {
    static const auto characters = [] {
        std::array<std::string, 256> all;
        for (std::size_t code = 0; code < all.size(); ++code) {
            all.at(code) = to_utf8(std::string(1, static_cast<char>(code)), windows_1252);
        }
        return all;
    }();
    return characters.at(static_cast<unsigned char>(byte));
}

/// Of a terminal's `ESC [ 32 m` or the like, which would otherwise stick to the next word; or 0.
std::size_t colour_code_length(std::string_view text) {
    if (!text.starts_with("\x1b[")) {
        return 0;
    }
    const auto end = text.find_first_not_of("0123456789;:?", 2);
    return end != std::string_view::npos && is_letter(text[end]) ? end + 1 : 0;
}

/// Appends the tidy form of the character that `rest` starts with, and returns its length.
std::size_t append_tidy(std::string& out, std::string_view rest) {
    const char first = rest.front();
    if (first == '\r' || first == '\f') {
        out += '\n';
        return rest.starts_with("\r\n") ? 2 : 1;
    }
    if (const auto length = colour_code_length(rest); length > 0) {
        return length;
    }
    if (is_ascii(first)) {
        out += ' ';
        return 1;
    }
    const auto length = utf8_character_length(rest);
    if (length == 0) {
        out += from_windows_1252(first);
        return 1;
    }
    if (!rest.starts_with(byte_order_mark)) {
        out += rest.substr(0, length);
    }
    return length;
}

}  // namespace

std::optional<std::string> decode(const raw_file& file, std::string_view own_charset) {
    const auto encoding = choose_encoding(file, own_charset);
    if (encoding.empty()) {
        return std::nullopt;
    }
    const auto converted = encoding == utf8 ? std::string() : to_utf8(file.content, encoding);
    const std::string_view characters = encoding == utf8 ? file.content : converted;
    return looks_binary(characters) ? std::nullopt : std::optional(tidy(characters));
}

std::string readable_start(std::string_view content, std::size_t size) {
    const auto start = content.substr(0, size);
    const auto wide = wide_encoding(start);
    auto readable = wide.empty() ? std::string(start) : to_utf8(start, wide);
    readable.erase(0, readable.starts_with(byte_order_mark) ? byte_order_mark.size() : 0);
    return readable;
}

std::string tidy(std::string_view characters) {
    const auto stays = [](char c) { return (c >= ' ' && c <= '~') || c == '\n' || c == '\t'; };
    std::string out;
    out.reserve(characters.size());
    while (!characters.empty()) {
        const std::string_view run(characters.begin(), std::ranges::find_if_not(characters, stays));
        out += run;
        characters.remove_prefix(run.empty() ? append_tidy(out, characters) : run.size());
    }
    return out;
}

}  // namespace penstock::text
