#include "pipeline/stage_spec.hpp"

namespace penstock::stages {
namespace {

struct filter_options {
    condition keep;
};

class filter_stage final : public selector {
public:
    explicit filter_stage(filter_options options) : options_(std::move(options)) {}

    truth admits(const record& item) const override { return options_.keep.test(item); }

private:
    filter_options options_;
};

}  // namespace

stage_spec filter_spec() {
    return describe<filter_stage, filter_options>(
               "filter",
               "Lets only matching records go on. Before a gate, a version that does not match "
               "also deletes an earlier one from the target.")
        .required("keep", &filter_options::keep, "The condition that a record must meet.")
        .example("filter: size>0;lang==en,de");
}

}  // namespace penstock::stages
