#include "platform/events/event.hpp"

#include <algorithm>
#include <array>

#include "record/json_edit.hpp"

namespace penstock::events {
namespace {

constexpr std::array<std::string_view, 5> names{"created", "deleted", "updated",
                                                "definition_updated", "resync"};

}  // namespace

std::vector<std::string> kind_names() {
    return {names.begin(), names.end()};
}

std::string_view name_of(kind what) {
    return names.at(static_cast<std::size_t>(what));
}

std::optional<kind> kind_named(std::string_view name) {
    const auto* found = std::ranges::find(names, name);
    return found == names.end() ? std::nullopt
                                : std::optional(static_cast<kind>(found - names.begin()));
}

std::string to_json(const event& subject) {
    json_object_writer out;
    out.add("kind", name_of(subject.what));
    if (subject.what != kind::resync) {
        out.add("tenant", std::string_view(subject.tenant));
    }
    if (!subject.definition.empty()) {
        out.add("definition", std::string_view(subject.definition));
    }
    return out.finish();
}

filter::filter(std::string tenants, std::vector<kind> kinds)
    : tenants_(std::move(tenants)), kinds_(std::move(kinds)) {
    if (!tenants_.empty()) {
        compiled_.emplace(tenants_);
    }
}

bool filter::passes(const event& subject) const {
    return subject.what == kind::resync ||
           ((kinds_.empty() || std::ranges::count(kinds_, subject.what) > 0) &&
            (!compiled_ || compiled_->found_in(subject.tenant)));
}

}  // namespace penstock::events
