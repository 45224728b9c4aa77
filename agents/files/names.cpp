#include "agents/files/names.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "agents/files/digest.hpp"
#include "record/record.hpp"
#include "record/text.hpp"

namespace penstock::files {
namespace {

/// Appends each character of `text`, and each stray byte, as `rewrite` gives it back.
template <typename Rewrite>
void append_rewritten(std::string& out, std::string_view text, Rewrite rewrite) {
    while (!text.empty()) {
        const auto length = utf8_character_length(text);
        const auto piece = text.substr(0, std::max<std::size_t>(length, 1));
        out += rewrite(piece, length > 0);
        text.remove_prefix(piece.size());
    }
}

std::string percent_encoded(std::string_view piece, bool valid) {
    return valid && piece != "%" ? std::string(piece)
                                 : fmt::format("%{:02X}", static_cast<unsigned char>(piece[0]));
}

}  // namespace

std::string join(std::string_view folder, std::string_view name) {
    return fmt::format("{}{}{}", folder, folder.empty() || folder == "/" ? "" : "/", name);
}

std::string printable(std::string_view path) {
    std::string shown;
    while (!is_utf8(path)) {
        const auto name = path.substr(0, std::min(path.find('/'), path.size() - 1) + 1);
        if (is_utf8(name)) {
            shown += name;
        } else {
            append_rewritten(shown += "./", name, percent_encoded);
        }
        path.remove_prefix(name.size());
    }
    return shown.append(path);
}

std::string record_id(std::string_view path) {
    auto id = printable(path);
    if (id.size() <= max_id_size) {
        return id;
    }
    const auto hash = digest::of(path);
    return fmt::format("../{:016x}{:016x}/{}", hash.high, hash.low, printable_name(path));
}

std::string printable_name(std::string_view path) {
    const auto shown = printable(path);
    return shown.substr(shown.rfind('/') + 1);
}

std::string for_message(std::string_view path) {
    constexpr std::size_t longest = 400;
    return excerpt(path, longest);
}

std::string matchable(std::string_view path) {
    if (is_utf8(path)) {
        return std::string(path);
    }
    std::string text;
    append_rewritten(text, path,
                     [](std::string_view piece, bool valid) { return valid ? piece : "\ufffd"; });
    return text;
}

}  // namespace penstock::files
