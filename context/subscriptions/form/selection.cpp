#include <algorithm>
#include <iterator>

#include "context/subscriptions/form/form.hpp"

namespace penstock::context {
namespace {

/// Whether `onlyChangedAttrs` lets the attribute through.
bool is_news(const subscription& subject, const change& cause, std::string_view name) {
    const auto& patch = subject.form->patch;
    if (cause.kind == alteration::create || cause.kind == alteration::erase ||
        name == "alterationType" || name == "dateCreated" || name == "dateModified" ||
        (patch && patch->sets(name))) {
        return true;
    }
    if (std::ranges::find(subject.alterations, alteration::update) != subject.alterations.end()) {
        return has_name(cause.named, name);
    }
    return has_name(cause.changed, name) ||
           (subject.watches_metadata && has_name(cause.metadata_changed, name));
}

/// Adds a null for each listed attribute that is missing, at its place in the list.
void cover(const std::vector<std::string>& listed, std::vector<attribute>& shown) {
    auto next = shown.begin();
    for (const auto& name : listed) {
        if (const auto found = std::ranges::find(shown, name, &attribute::name);
            found != shown.end()) {
            next = std::next(found);
        } else if (name != "*") {
            next = std::next(shown.insert(next, {name, "None", "null"}));
        }
    }
}

}  // namespace

std::vector<attribute> shown_attributes(const subscription& subject, const entity& state,
                                        const change& cause) {
    const auto& form = *subject.form;
    auto shown = project(state, form.wanted, &cause);
    if (form.covered) {
        cover(form.wanted.attributes, shown);
    }
    std::erase_if(shown, [&](const auto& each) {
        return has_name(form.excepted, each.name) ||
               (form.only_changed && !is_news(subject, cause, each.name));
    });
    return shown;
}

bool has_news(const subscription& subject, const change& cause) {
    const auto& form = *subject.form;
    if (!form.only_changed || cause.kind == alteration::erase) {
        return true;
    }
    if (cause.kind == alteration::create) {
        return form.patch || form.wanted.attributes.empty() ||
               !shown_attributes(subject, cause.state, cause).empty();
    }
    const auto counts = [&](const auto& name) {
        return !has_name(form.excepted, name) && is_news(subject, cause, name);
    };
    const auto& listed = form.wanted.attributes;
    const bool wants_all = listed.empty() || has_name(listed, "*");
    return std::ranges::any_of(listed, counts) ||
           (wants_all && std::ranges::any_of(cause.named, counts));
}

}  // namespace penstock::context
