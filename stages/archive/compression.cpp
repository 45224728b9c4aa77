#include "stages/archive/compression.hpp"

#include <memory>

#include "stages/archive/gzip.hpp"
#include "stages/text/ascii.hpp"

namespace penstock::archive {
namespace {

using namespace std::string_view_literals;

/// What expands to more is measured first, and then expanded again into just enough room.
constexpr std::size_t largest_unmeasured = 16UL << 20U;

/// Empty for gzip too, which is not left to libarchive.
std::optional<format> format_of(std::string_view content) {
    // A text may start with "BZh", so the mark of the first block, or of the end, counts too.
    if (content.starts_with("BZh") && content.size() >= 10 &&
        (content.substr(4, 6) == "1AY&SY" || content.substr(4, 6) == "\x17rE8P\x90")) {
        return format::bzip2;
    }
    if (content.starts_with("\xfd\x37zXZ\0"sv)) {
        return format::xz;
    }
    return content.starts_with("\x28\xb5\x2f\xfd") ? std::optional(format::zstd) : std::nullopt;
}

}  // namespace

std::string_view compression_type(std::string_view content) {
    const auto kind = format_of(content);
    if (!kind) {
        return is_gzip(content) ? "application/gzip" : "";
    }
    if (kind == format::bzip2) {
        return "application/x-bzip2";
    }
    return kind == format::xz ? "application/x-xz" : "application/zstd";
}

std::string expanded_name(std::string_view name) {
    const auto dot = name.rfind('.');
    if (dot == std::string_view::npos || dot == 0) {
        return std::string(name);
    }
    const auto extension = text::lower_case(name.substr(dot + 1));
    if (text::is_listed(extension, "tgz tbz tbz2 txz tzst")) {
        return std::string(name.substr(0, dot)) + ".tar";
    }
    return std::string(text::is_listed(extension, "gz bz2 xz zst") ? name.substr(0, dot) : name);
}

byte_source expanding(std::string_view packed) {
    if (const auto kind = format_of(packed)) {
        const auto stream = std::make_shared<reader>(*kind, packed);
        const bool has_data = stream->next().has_value();
        return [stream, has_data] { return has_data ? stream->read_some() : ""; };
    }
    return [stream = std::make_shared<gzip_stream>(packed)] { return stream->next(); };
}

std::string expand_start(std::string_view packed, std::size_t size) {
    const auto source = expanding(packed);
    std::string start;
    while (start.size() < size) {
        const auto piece = source();
        if (piece.empty()) {
            break;
        }
        start += piece.substr(0, size - start.size());
    }
    return start;
}

std::string expand(std::string_view packed, const std::function<void(std::size_t)>& charge) {
    std::string content;
    std::size_t size = 0;
    auto source = expanding(packed);
    for (auto piece = source(); !piece.empty(); piece = source()) {
        charge(piece.size());
        size += piece.size();
        content += size <= largest_unmeasured ? piece : "";
    }
    if (content.size() < size) {
        content.clear();
        content.reserve(size);
        source = expanding(packed);
        for (auto piece = source(); !piece.empty(); piece = source()) {
            content += piece;
        }
    }
    return content;
}

}  // namespace penstock::archive
