#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "stages/children.hpp"
#include "stages/text/chunks.hpp"

namespace penstock::stages {
namespace {

/// Unlike other counts, it may be 0.
struct overlap_size {
    std::size_t count = 0;
};

}  // namespace
}  // namespace penstock::stages

template <>
struct penstock::option_type<penstock::stages::overlap_size> {
    static std::string name() { return "whole number"; }
    static std::string show(const stages::overlap_size& value) {
        return std::to_string(value.count);
    }
    static stages::overlap_size read(const node& source) {
        return {source.text == "0" ? 0 : read_option<std::size_t>(source)};
    }
};

namespace penstock::stages {
namespace {

struct chunk_options : child_options {
    field_path field{"text"};
    std::size_t size = 1000;
    overlap_size overlap;
    std::optional<std::vector<field_path>> inherit;

    void check() const {
        if (overlap.count > size / 2) {
            throw bad_input(R"("overlap" can be at most half of "size")");
        }
    }
};

class chunk_stage final : public splitter {
public:
    explicit chunk_stage(chunk_options options) : options_(std::move(options)) {}

    bool keeps_parent() const override { return options_.keep_parent; }

    std::optional<std::vector<child>> split(const record& item) const override {
        const auto value = value_to_split(item, options_.field, json_kind::string);
        if (!value) {
            return std::nullopt;
        }
        const auto& path = options_.field.names();
        const auto base = options_.inherit
                              ? inherited(item, *options_.inherit)
                              : json_object::trusted(json_erase(item.attributes.view(), path));
        const auto whole = value->to_text();
        child_list children(options_);
        for (text::chunker chunks(whole, options_.size, options_.overlap.count);
             const auto chunk = chunks.next();) {
            children.add(
                json_object::trusted(json_set(base.view(), path, json_view(json_string(*chunk)))));
        }
        return children.finish();
    }

private:
    chunk_options options_;
};

}  // namespace

stage_spec chunk_spec() {
    return with_child_options(
               describe<chunk_stage, chunk_options>(
                   "chunk",
                   "Cuts a text into children with the ids `PARENT#INDEX`, at the end of a "
                   "paragraph, or else of a sentence, a line or a word, and never inside a "
                   "character.")
                   .optional("field", &chunk_options::field,
                             "The text, and each child's piece of it. A record without it goes on "
                             "unsplit.")
                   .optional("size", &chunk_options::size,
                             "The most Unicode code points in a piece.")
                   .optional(
                       "overlap", &chunk_options::overlap,
                       "The most that a piece repeats of the one before, up to half of `size`.")
                   .optional("inherit", &chunk_options::inherit,
                             "Attributes of the parent that each child gets too; by default all."))
        .example("chunk: {field: text, size: 1000, overlap: 100}");
}

}  // namespace penstock::stages
