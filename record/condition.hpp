#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <string>
#include <string_view>

#include "record/record.hpp"

namespace penstock {

/// A delete has no attributes and a patch only some, so a condition may have no answer.
enum class truth : std::uint8_t { no, unknown, yes };

/// An expression in NGSIv2's `q` language, such as `size>1000;lang==en,de`.
/// Immutable, cheap to copy and safe to share between threads.
class condition {
public:
    /// Holds for every record.
    condition() = default;

    /// Throws bad_input, naming the statement that is wrong and why.
    explicit condition(std::string_view text);

    /// A name is looked up in the envelope (id, source, parent, op, seq, epoch), then in the
    /// attributes, then in the annotations. `attributes.NAME` and `annotations.NAME` look in one.
    /// The envelope has a source, a parent and a seq only if they were given.
    ///
    /// For a put the answer is yes or no. For a patch, a statement about an attribute that it does
    /// not touch is unknown; its annotations are its own, and complete. For a delete the question
    /// is whether the condition could have held for its id, so only `id`, and `source` and `parent`
    /// if it has them, are known.
    truth test(const record& item) const;

    bool asks_only_about(std::initializer_list<std::string_view> fields) const;

    /// As written; empty for the default.
    std::string_view text() const;

private:
    struct parsed;
    std::shared_ptr<const parsed> parsed_;
};

}  // namespace penstock
