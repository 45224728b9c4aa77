#include <algorithm>

#include "pipeline/stage_spec.hpp"
#include "record/errors.hpp"

namespace penstock::stages {
namespace {

struct remove_options {
    std::vector<field_path> fields;
    std::vector<std::string> attachments;

    void check() const {
        if (fields.empty() && attachments.empty()) {
            throw bad_input(R"(there is nothing to remove; give "fields" or "attachments")");
        }
    }
};

class remove_stage final : public transform {
public:
    explicit remove_stage(remove_options options) : options_(std::move(options)) {}

    void apply(record& item) const override {
        for (const auto& path : options_.fields) {
            item.take(path);
        }
        std::erase_if(item.attachments, [&](const attachment& each) {
            return std::ranges::count(options_.attachments, each.name) > 0;
        });
    }

private:
    remove_options options_;
};

}  // namespace

stage_spec remove_spec() {
    return describe<remove_stage, remove_options>("remove", "Removes attributes or attachments.")
        .optional("fields", &remove_options::fields, "The attributes to remove.")
        .optional("attachments", &remove_options::attachments, "The attachments to remove.")
        .example("remove: [password, address.street]");
}

}  // namespace penstock::stages
