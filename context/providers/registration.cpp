#include "context/providers/registration.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "context/ngsi/syntax.hpp"
#include "platform/http/url.hpp"
#include "record/errors.hpp"

namespace penstock::context {
namespace {

bool is_wanted(const entity_name& offered, const std::vector<selector>& selectors) {
    return selectors.empty() || std::ranges::any_of(selectors, [&](const selector& each) {
               return (offered.is_pattern || each.id.fits(offered.id)) &&
                      (offered.type.empty() || each.type.fits(offered.type));
           });
}

}  // namespace

selector entity_name::as_selector() const {
    return {.id = is_pattern ? name_filter::like(id) : name_filter{.names = {id}},
            .type = type.empty() ? name_filter() : name_filter{.names = {type}}};
}

std::vector<selector> selectors_of(const std::vector<entity_name>& names) {
    std::vector<selector> all;
    std::ranges::transform(names, std::back_inserter(all), &entity_name::as_selector);
    return all;
}

forwarding_mode forwarding_mode_named(std::string_view name) {
    const auto* found = std::ranges::find(forwarding_mode_names, name);
    return found == forwarding_mode_names.end()
               ? forwarding_mode::all
               : static_cast<forwarding_mode>(found - forwarding_mode_names.begin());
}

std::vector<entity_name> overlap(const entity_name& offered, const selector& wanted) {
    auto shared = offered;
    if (!offered.type.empty() && !wanted.type.fits(offered.type)) {
        return {};
    }
    if (offered.type.empty() && wanted.type.names.size() == 1) {
        shared.type = wanted.type.names.front();
    }
    if (!offered.is_pattern) {
        return wanted.id.fits(offered.id) ? std::vector{shared} : std::vector<entity_name>();
    }
    if (wanted.id.names.empty()) {
        shared.id = wanted.id.regex ? wanted.id.regex_text : any_id;
        return {shared};
    }
    std::vector<entity_name> all;
    all.reserve(wanted.id.names.size());
    for (const auto& id : wanted.id.names) {
        all.push_back({.id = id, .type = shared.type});
    }
    return all;
}

std::vector<offer> offers_for(const interest& wanted, const registration& subject, instant now) {
    const auto holds_it = [&](const auto& scope) {
        return is_in_scope(subject.service_path, scope);
    };
    if (!subject.is_active || subject.has_expired(now) ||
        std::ranges::none_of(wanted.scopes, holds_it)) {
        return {};
    }
    std::vector<offer> fitting;
    for (auto each : subject.offers) {
        const bool offers_all = each.attributes.empty();
        std::erase_if(each.entities,
                      [&](const auto& name) { return !is_wanted(name, wanted.selectors); });
        std::erase_if(each.attributes, [&](const auto& offered) {
            return !wanted.attributes.empty() && !has_name(wanted.attributes, offered.name);
        });
        if (!each.entities.empty() && (offers_all || !each.attributes.empty())) {
            fitting.push_back(std::move(each));
        }
    }
    return fitting;
}

void check_provider_url(const std::string& url, std::string_view what) {
    if (url.find_first_of("?#") != std::string::npos) {
        throw bad_input(fmt::format(
            "{} cannot have a query or a fragment, as the operation is appended to it", what));
    }
    check_text(url, what);
    try {
        http::url::parse(url);
    } catch (const bad_input& fault) {
        throw bad_input(fmt::format("{}: {}", what, fault.what()));
    }
}

}  // namespace penstock::context
