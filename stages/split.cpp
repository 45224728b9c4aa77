#include "record/json_edit.hpp"
#include "stages/children.hpp"

namespace penstock::stages {
namespace {

struct split_options : child_options {
    field_path field;
    std::vector<field_path> inherit;
};

class split_stage final : public splitter {
public:
    explicit split_stage(split_options options) : options_(std::move(options)) {}

    bool keeps_parent() const override { return options_.keep_parent; }

    std::optional<std::vector<child>> split(const record& item) const override {
        const auto array = value_to_split(item, options_.field, json_kind::array);
        if (!array) {
            return std::nullopt;
        }
        const auto base = inherited(item, options_.inherit);
        child_list children(options_);
        for (json_cursor at(*array); const auto element = at.next();) {
            auto own = element->value.is(json_kind::object)
                           ? std::string(element->value.text())
                           : json_object_writer().add("value", element->value).finish();
            if (!base.empty()) {
                own = json_merge(base.view(), json_view(own), nulls::keep);
            }
            children.add(json_object::trusted(std::move(own)));
        }
        return children.finish();
    }

private:
    split_options options_;
};

}  // namespace

stage_spec split_spec() {
    return with_child_options(
               describe<split_stage, split_options>(
                   "split",
                   "Makes a child of each element of an array, with the id `PARENT#INDEX`. An "
                   "object becomes the child's attributes, and any other element its `value`.")
                   .required("field", &split_options::field,
                             "The array. A record without it goes on unsplit.")
                   .optional("inherit", &split_options::inherit,
                             "Attributes of the parent that each child gets too."))
        .example("split: {field: parts, inherit: [title]}");
}

}  // namespace penstock::stages
