#include "pipeline/stage_spec.hpp"

namespace penstock::stages {
namespace {

struct rename_options {
    field_path from;
    field_path to;
};

/// Moves one attribute. A record without it passes unchanged.
class rename_stage final : public transform {
public:
    explicit rename_stage(rename_options options) : options_(std::move(options)) {}

    void apply(record& item) const override {
        if (const auto value = item.take(options_.from)) {
            item.set(options_.to, json_view(*value));
        } else if (item.op == operation::patch && removes_an_ancestor(item.attributes.view())) {
            item.set(options_.to, json_view("null"));
        }
    }

private:
    bool removes_an_ancestor(json_view patch) const {
        for (const auto& name : options_.from.names()) {
            const auto member = patch.find(name);
            if (!member || !member->is(json_kind::object)) {
                return member.has_value();
            }
            patch = *member;
        }
        return false;
    }

    rename_options options_;
};

}  // namespace

stage_spec rename_spec() {
    return describe<rename_stage, rename_options>("rename", "Moves an attribute to a new name.")
        .required("from", &rename_options::from, "The attribute to move.")
        .required("to", &rename_options::to, "Its new name.")
        .example("rename: {from: headline, to: title}");
}

}  // namespace penstock::stages
