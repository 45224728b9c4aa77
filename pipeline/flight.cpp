#include "pipeline/flight.hpp"

#include <fmt/core.h>

#include "record/errors.hpp"
#include "record/record_json.hpp"

namespace penstock {
namespace {

void take_seq_from(const field_path& field, record& item) {
    if (const auto value = item.get(field)) {
        item.version.seq = seq_from_field(*value, field.text());
    } else if (item.op != operation::erase && !item.version.seq) {
        throw bad_input(fmt::format("the seq field \"{}\" is missing", field.text()));
    }
}

}  // namespace

std::unique_ptr<flight> make_flight(delivery read, const pipeline_plan& plan) {
    auto made = std::make_unique<flight>();
    made->original = std::move(read);
    made->size = made->original.content.size();
    try {
        made->item = from_message(made->original.content, made->original.at);
        if (plan.registration && !plan.registration->seq.empty()) {
            take_seq_from(plan.registration->seq, made->item);
        }
        if (made->item.op == operation::erase) {
            made->item.attributes = {};
        }
    } catch (const bad_input& fault) {
        made->fault = fault.what();
    }
    return made;
}

}  // namespace penstock
