#include "pipeline/stage_spec.hpp"

namespace penstock::stages {
namespace {

struct set_options {
    option_map<field_path, json_literal> fields;
};

class set_stage final : public transform {
public:
    explicit set_stage(set_options options) : options_(std::move(options)) {}

    void apply(record& item) const override {
        for (const auto& [path, value] : options_.fields) {
            item.set(path, json_view(value.text));
        }
    }

private:
    set_options options_;
};

}  // namespace

stage_spec set_spec() {
    return describe<set_stage, set_options>("set", "Gives attributes fixed values.")
        .required("fields", &set_options::fields,
                  "The attributes and their values. Objects on the way are created.")
        .example("set: {fields: {status: indexed, owner.team: search}}");
}

}  // namespace penstock::stages
