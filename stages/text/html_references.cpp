#include "stages/text/html_references.hpp"

#include <charconv>
#include <cstdint>
#include <memory>

#include <gumbo.h>

#include "stages/text/ascii.hpp"
#include "stages/text/charset.hpp"
#include "stages/text/encoding.hpp"

namespace penstock::text {
namespace {

/// The longest name, with its `&` and `;`, has 33 characters.
constexpr std::size_t longest_reference = 40;
constexpr std::size_t most_remembered = 4096;

/// What may be a reference at the start of `text`, which starts with `&`.
std::string_view leading_reference(std::string_view text) {
    text = text.substr(0, longest_reference);
    const auto* end = std::find_if_not(text.begin() + (text.starts_with("&#") ? 2 : 1), text.end(),
                                       is_letter_or_digit);
    return {text.begin(), end != text.end() && *end == ';' ? end + 1 : end};
}

/// Gumbo reads the number into an int without checking for overflow.
bool is_beyond_unicode(std::string_view reference) {
    if (!reference.starts_with("&#")) {
        return false;
    }
    const bool hex = starts_ignoring_case(reference, "&#x");
    reference.remove_prefix(hex ? 3 : 2);
    std::uint32_t code = 0;
    const auto read = std::from_chars(reference.begin(), reference.end(), code, hex ? 16 : 10);
    return read.ec == std::errc::result_out_of_range || code > 0x10ffff;
}

const GumboNode& last_child(const GumboNode& element) {
    const auto& children = element.v.element.children;  // NOLINT(*-union-access)
    return *static_cast<const GumboNode*>(children.data[children.length - 1]);
}

std::string ask_gumbo(std::string_view reference) {
    // After a letter, even a reference to white space lands in the body's one text node.
    const auto page = std::string("x").append(reference);
    const auto destroy = [](GumboOutput* tree) {
        gumbo_destroy_output(&kGumboDefaultOptions, tree);
    };
    const std::unique_ptr<GumboOutput, decltype(destroy)> parsed(gumbo_parse(page.c_str()));
    const auto& body = last_child(*parsed->root);
    return tidy(last_child(body).v.text.text + 1);  // NOLINT(*-union-access)
}

}  // namespace

std::string html_references::resolve(std::string_view text) {
    std::string resolved;
    for (auto at = text.find('&'); at != std::string_view::npos; at = text.find('&')) {
        const auto reference = leading_reference(text.substr(at));
        resolved.append(text.substr(0, at)).append(meaning_of(reference));
        text.remove_prefix(at + reference.size());
    }
    resolved.append(text);
    return resolved;
}

const std::string& html_references::meaning_of(std::string_view reference) {
    if (seen_.size() >= most_remembered) {
        seen_.clear();
    }
    const auto [entry, is_new] = seen_.try_emplace(std::string(reference));
    if (is_new) {
        entry->second = is_beyond_unicode(reference) ? std::string(replacement_character)
                                                     : ask_gumbo(reference);
    }
    return entry->second;
}

}  // namespace penstock::text
