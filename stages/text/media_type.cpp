#include "stages/text/media_type.hpp"

#include <algorithm>
#include <array>

#include "stages/text/ascii.hpp"
#include "stages/text/encoding.hpp"

namespace penstock::text {
namespace {

using namespace std::string_view_literals;

struct known_type {
    std::string_view type;
    std::string_view extensions;
    /// Only bytes that no ordinary text has in that place.
    std::string_view signature;
    std::size_t signature_offset = 0;
};

constexpr auto text_types = std::to_array<known_type>({
    {"text/plain", "txt text"},
    {"text/markdown", "md markdown mdown mkd"},
    {"text/html", "html htm shtml"},
    {"application/xhtml+xml", "xhtml xht"},
    {"application/json", "json"},
    {"application/xml", "xml"},
    {"application/yaml", "yaml yml"},
    {"text/css", "css"},
    {"text/csv", "csv"},
    {"text/javascript", "js mjs"},
    {"text/tab-separated-values", "tsv"},
});

constexpr auto opaque_types = std::to_array<known_type>({
    {"application/epub+zip", "epub"},
    {"application/gzip", "", "\x1f\x8b"},
    {"application/pdf", "pdf", "%PDF-"},
    {"application/postscript", "ps eps", "%!PS"},
    {"application/rtf", "rtf", "{\\rtf"},
    {"application/vnd.oasis.opendocument.presentation", "odp"},
    {"application/vnd.oasis.opendocument.spreadsheet", "ods"},
    {"application/vnd.oasis.opendocument.text", "odt"},
    {"application/vnd.openxmlformats-officedocument.presentationml.presentation", "pptx"},
    {"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "xlsx"},
    {"application/vnd.openxmlformats-officedocument.wordprocessingml.document", "docx"},
    {"application/x-bzip2", "bz2"},
    {"application/x-tar", "tar", "ustar\0"sv, 257},
    {"application/x-tar", "", "ustar  \0"sv, 257},
    {"application/x-xz", "xz", "\xfd\x37zXZ"},
    {"application/zip", "zip jar", "PK\x03\x04"},
    {"application/zstd", "zst", "\x28\xb5\x2f\xfd"},
    {"image/gif", "gif", "GIF89a"},
    {"image/jpeg", "jpg jpeg", "\xff\xd8\xff"},
    {"image/png", "png", "\x89PNG"},
    {"image/svg+xml", "svg svgz"},
    {"image/webp", "webp"},
});

/// The first type that passes `test`; empty if none does.
std::string_view find_type(const auto& types, auto test) {
    const auto found = std::ranges::find_if(types, test);
    return found == types.end() ? std::string_view() : found->type;
}

/// Empty where the declaration says nothing of what the content is once unpacked.
std::string by_declaration(std::string_view declared) {
    const auto type = lower_case(trim(take_until(declared, ";")));
    const bool vague = is_listed(
        type, "application/octet-stream binary/octet-stream application/gzip application/x-gzip");
    return vague || type.find('/') == std::string::npos ? "" : type;
}

std::string_view by_name(std::string_view name) {
    const auto dot = name.rfind('.');
    if (dot == std::string_view::npos) {
        return {};
    }
    const auto extension = lower_case(name.substr(dot + 1));
    const auto has_it = [&](const known_type& each) {
        return is_listed(extension, each.extensions);
    };
    const auto type = find_type(text_types, has_it);
    return type.empty() ? find_type(opaque_types, has_it) : type;
}

std::string_view by_signature(std::string_view content) {
    return find_type(opaque_types, [&](const known_type& each) {
        return !each.signature.empty() && content.size() > each.signature_offset &&
               content.substr(each.signature_offset).starts_with(each.signature);
    });
}

std::string_view by_markup(std::string_view content) {
    const auto start = lower_case(readable_start(content, sniffed_size));
    auto rest = trim(start);
    const bool xml = rest.starts_with("<?xml");
    while (rest.starts_with("<?xml") || rest.starts_with("<!--")) {
        take_until(rest, rest.starts_with("<!--") ? "-->" : ">");
        rest = trim(rest);
    }
    const auto opening = rest.substr(0, rest.find_first_of("> \t\r\n"));
    if (rest.starts_with("<!doctype html") || is_listed(opening, "<html <head <body")) {
        return xml ? "application/xhtml+xml" : "text/html";
    }
    return xml ? "application/xml" : "text/plain";
}

}  // namespace

std::string media_type(std::string_view declared, std::string_view name, std::string_view content) {
    auto type = by_declaration(declared);
    if (type.empty()) {
        type = by_name(name);
    }
    if (const auto signed_as = by_signature(content);
        !signed_as.empty() && may_be_plain_text(type)) {
        return std::string(signed_as);
    }
    return type.empty() ? std::string(by_markup(content)) : type;
}

bool may_be_plain_text(std::string_view type) {
    const bool known_opaque =
        std::ranges::find(opaque_types, type, &known_type::type) != opaque_types.end();
    return !known_opaque && !is_listed(take_until(type, "/"), "image audio video font");
}

}  // namespace penstock::text
