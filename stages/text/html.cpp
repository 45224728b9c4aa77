#include "stages/text/charset.hpp"
#include "stages/text/encoding.hpp"
#include "stages/text/format.hpp"
#include "stages/text/html_scanner.hpp"
#include "stages/text/html_text.hpp"

namespace penstock::text {
namespace {

/// The standard asks for the declaration in the first 1,024 bytes, but pages put it after scripts.
constexpr std::size_t searched_for_charset = 64UL * 1024;

/// From `<meta charset=X>` or `<meta http-equiv=content-type content="text/html; charset=X">`.
std::string meta_charset(std::string_view html) {
    for (html_scanner scanner(html.substr(0, searched_for_charset));
         const auto token = scanner.next();) {
        if (token->name == "meta") {
            if (auto charset = charset_parameter(token->content); !charset.empty()) {
                return charset;
            }
        }
    }
    return "";
}

}  // namespace

std::optional<document> read_html(const raw_file& file) {
    const auto html = decode(file, meta_charset(file.content));
    if (!html) {
        return std::nullopt;
    }
    html_text page;
    page.add(*html);
    return page.finish();
}

}  // namespace penstock::text
