#include "record/pattern.hpp"

#include <re2/re2.h>

#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock {

struct pattern::compiled : RE2 {
    using RE2::RE2;
};

pattern::pattern(std::string_view expression)
    : compiled_(std::make_shared<const compiled>(expression, RE2::Quiet)) {
    if (!compiled_->ok()) {
        throw bad_input("the pattern is no RE2 regular expression: " + excerpt(compiled_->error()));
    }
}

bool pattern::found_in(std::string_view text) const {
    return RE2::PartialMatch(text, *compiled_);
}

}  // namespace penstock
