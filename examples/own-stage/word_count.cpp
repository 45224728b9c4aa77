#include "word_count.hpp"

#include <iterator>
#include <sstream>
#include <string>
#include <utility>

namespace {

struct word_count_options {
    penstock::field_path field;
    penstock::field_path into = penstock::field_path("words");
};

/// Counts the words of one attribute. A record without it passes unchanged.
class word_count final : public penstock::transform {
public:
    explicit word_count(word_count_options options) : options_(std::move(options)) {}

    void apply(penstock::record& item) const override {
        const auto text = item.get(options_.field);
        if (!text) {
            return;
        }
        // In a patch, null removes the text, and so it must remove the count.
        if (text->is(penstock::json_kind::null)) {
            item.set(options_.into, penstock::json_view("null"));
            return;
        }
        if (!text->is(penstock::json_kind::string)) {
            throw penstock::bad_input("only text has words to count");
        }
        std::istringstream words(text->to_text());
        const auto count = std::distance(std::istream_iterator<std::string>(words), {});
        item.set(options_.into, penstock::json_view(std::to_string(count)));
    }

private:
    word_count_options options_;
};

}  // namespace

penstock::stage_spec word_count_spec() {
    return penstock::describe<word_count, word_count_options>("word_count",
                                                              "Counts the words of an attribute.")
        .required("field", &word_count_options::field, "The attribute with the text.")
        .optional("into", &word_count_options::into, "The attribute that gets the count.")
        .example("word_count: {field: text}");
}
