#pragma once

#include <cstddef>
#include <string>
#include <string_view>

/// Prepares text for FTS5's tokenizer and for people.
namespace penstock::search {

/// Separates words for the tokenizer, and is removed before anything is shown.
inline constexpr char word_break = '\x1f';

/// `text` with each run of white space and control characters as one space, and none at the ends.
std::string one_line(std::string_view text);

/// `one_line(text)`, with a word_break around each character of the scripts that put no spaces
/// between words, such as Chinese, Japanese and Thai. The tokenizer would take a whole sentence of
/// them for one word. This way a word is a phrase of characters, and is found wherever it occurs.
/// `text` is valid UTF-8.
std::string for_tokenizer(std::string_view text);

/// Lower case for ASCII letters, and a space for the ASCII characters that separate words. The
/// tokenizer finds the same words in the result, which has the same length.
std::string fold_ascii(std::string_view text);

/// The length of the longest start of `text`, up to `limit` bytes, that cuts no word in two. A
/// word that is longer than that is cut between two characters.
std::size_t whole_words(std::string_view text, std::size_t limit);

}  // namespace penstock::search
