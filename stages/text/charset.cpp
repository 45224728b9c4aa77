#include "stages/text/charset.hpp"

#include <iconv.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>

#include <fmt/core.h>

#include "record/errors.hpp"
#include "stages/text/ascii.hpp"

namespace penstock::text {
namespace {

struct labelled {
    std::string_view encoding;
    /// In lower case, without punctuation or a leading "x-".
    std::string_view labels;
};

/// Where a vendor's code page extends a standard, files labelled with the standard use all of it.
constexpr auto encodings = std::to_array<labelled>({
    {"UTF-8", "utf8 unicode11utf8"},
    {"UTF-16LE", "utf16 utf16le ucs2 unicode"},
    {"UTF-16BE", "utf16be unicodefffe"},
    {"UTF-32LE", "utf32 utf32le"},
    {"UTF-32BE", "utf32be"},
    {"WINDOWS-1250", "windows1250 cp1250"},
    {"WINDOWS-1251", "windows1251 cp1251"},
    {windows_1252, "windows1252 cp1252 iso88591 latin1 l1 ascii usascii ansix341968 cp819 ibm819"},
    {"WINDOWS-1253", "windows1253 cp1253"},
    {"WINDOWS-1254", "windows1254 cp1254 iso88599 latin5 l5"},
    {"WINDOWS-1255", "windows1255 cp1255"},
    {"WINDOWS-1256", "windows1256 cp1256"},
    {"WINDOWS-1257", "windows1257 cp1257"},
    {"WINDOWS-1258", "windows1258 cp1258"},
    {"WINDOWS-874", "windows874 dos874 tis620 iso885911"},
    {"ISO-8859-2", "iso88592 latin2 l2"},
    {"ISO-8859-3", "iso88593 latin3 l3"},
    {"ISO-8859-4", "iso88594 latin4 l4"},
    {"ISO-8859-5", "iso88595 cyrillic"},
    {"ISO-8859-6", "iso88596 iso88596i arabic"},
    {"ISO-8859-7", "iso88597 greek greek8"},
    {"ISO-8859-8", "iso88598 iso88598i hebrew logical visual"},
    {"ISO-8859-10", "iso885910 latin6 l6"},
    {"ISO-8859-13", "iso885913"},
    {"ISO-8859-14", "iso885914"},
    {"ISO-8859-15", "iso885915 latin9 l9"},
    {"ISO-8859-16", "iso885916"},
    {"KOI8-R", "koi8r koi8 koi"},
    {"KOI8-U", "koi8u koi8ru"},
    {"IBM866", "ibm866 cp866 866"},
    {"MACINTOSH", "macintosh macroman mac"},
    {"MAC-CYRILLIC", "maccyrillic macukrainian"},
    {"GB18030", "gb18030 gbk gb2312 gb231280 chinese"},
    {"BIG5-HKSCS", "big5 big5hkscs cnbig5"},
    {"CP932", "shiftjis sjis ms932 mskanji windows31j"},
    {"EUC-JP-MS", "eucjp"},
    {"ISO-2022-JP", "iso2022jp"},
    {"CP949", "euckr windows949 uhc korean ksc5601 ksc56011987"},
});

using converter = std::unique_ptr<void, decltype([](iconv_t handle) { iconv_close(handle); })>;

/// Null if iconv does not know the encoding.
converter open_converter(const std::string& encoding) {
    iconv_t handle = iconv_open("UTF-8", encoding.c_str());
    return converter(reinterpret_cast<std::intptr_t>(handle) == -1 ? nullptr : handle);
}

std::size_t unit_size(std::string_view encoding) {
    if (encoding.starts_with("UTF-32")) {
        return 4;
    }
    return encoding.starts_with("UTF-16") ? 2 : 1;
}

/// Calls iconv once and appends its output. Returns 0, or errno. Without input it flushes.
int convert_some(const converter& handle, char** input, std::size_t* left, std::string& out) {
    std::array<char, 4096> buffer{};
    char* next = buffer.data();
    auto room = buffer.size();
    const bool failed = iconv(handle.get(), input, left, &next, &room) == SIZE_MAX;
    const int error = failed ? errno : 0;
    out.append(buffer.data(), next);
    return error;
}

}  // namespace

std::string encoding_for_label(std::string_view label) {
    auto key = lower_case(trim(label));
    key.erase(0, key.starts_with("x-") ? 2 : 0);
    std::erase_if(key, [](char c) { return !is_letter_or_digit(c); });
    const auto* found = std::ranges::find_if(
        encodings, [&](const labelled& each) { return is_listed(key, each.labels); });
    return found == encodings.end() ? "" : std::string(found->encoding);
}

std::string charset_parameter(std::string_view content_type) {
    return std::string(assigned_value(lower_case(content_type), "charset"));
}

std::string_view assigned_value(std::string_view text, std::string_view name) {
    while (!text.empty()) {
        take_until(text, name);
        text = trim(text);
        if (text.starts_with('=')) {
            text.remove_prefix(std::min(text.find_first_not_of("= \t\r\n\"'"), text.size()));
            return text.substr(0, text.find_first_of(" \t\r\n\"';/?>"));
        }
    }
    return {};
}

bool can_convert(const std::string& encoding) {
    return open_converter(encoding) != nullptr;
}

std::string to_utf8(std::string_view content, const std::string& encoding) {
    const auto handle = open_converter(encoding);
    if (!handle) {
        throw bad_input(fmt::format("iconv does not know the encoding \"{}\"", excerpt(encoding)));
    }
    std::string out;
    out.reserve(content.size());
    // iconv only reads its input, but is declared without const.
    char* input = const_cast<char*>(content.data());  // NOLINT(*-const-cast)
    auto left = content.size();
    while (left > 0) {
        const int error = convert_some(handle, &input, &left, out);
        if (error != 0 && error != E2BIG) {
            out += replacement_character;
            const auto skipped = std::min(unit_size(encoding), left);
            input += skipped;
            left -= skipped;
        }
    }
    // Hebrew and Vietnamese decoders hold a letter back in case an accent follows.
    convert_some(handle, nullptr, nullptr, out);
    return out;
}

}  // namespace penstock::text
