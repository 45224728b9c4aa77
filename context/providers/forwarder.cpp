#include "context/providers/forwarder.hpp"

#include <fmt/format.h>

#include "platform/http/url.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

constexpr std::size_t most_leads = 10'000;

}  // namespace

std::string forwarding_report::causes() const {
    std::set<std::string_view> distinct;
    for (const auto& each : faults) {
        distinct.insert(each.cause);
    }
    return excerpt(fmt::to_string(fmt::join(distinct, "; ")), 1000);
}

std::vector<lead> forwarder::leads_for(const std::string& tenant, const interest& wanted,
                                       forwarding_mode needed, forwarding_report& report) {
    std::vector<lead> leads;
    std::vector<lead> for_whole_entities;
    find_offers(providers_, tenant, wanted, [&](const registration& source, offer fitting) {
        if (source.mode != forwarding_mode::all && source.mode != needed) {
            return true;
        }
        if (leads.size() + for_whole_entities.size() == most_leads) {
            report.faults.push_back(
                {fmt::format("only the oldest {} registrations were followed", most_leads)});
            return false;
        }
        (fitting.attributes.empty() ? for_whole_entities : leads)
            .push_back({source.key.id,
                        {std::move(fitting.url), source.service_path, source.is_legacy},
                        std::move(fitting.entities),
                        std::move(fitting.attributes)});
        return true;
    });
    std::ranges::move(for_whole_entities, std::back_inserter(leads));
    return leads;
}

void forwarder::send(const requester& from, std::size_t number, provider_call next,
                     callback<provider_reply> done) {
    if (number < options_.max_calls) {
        caller_.send(from, std::move(next), std::move(done));
        return;
    }
    caller_.post([done = std::move(done), limit = options_.max_calls]() mutable {
        done({provider_fault{
            fmt::format("it was not asked, as broker.forwarding.max_calls is {}", limit)}});
    });
}

void forwarder::account(const std::string& tenant, const provider& called,
                        const std::set<std::string>& registrations,
                        const std::optional<provider_fault>& fault, forwarding_report& report) {
    report.was_forwarded = true;
    for (const auto& id : registrations) {
        directory_.note_forwarded({tenant, id}, !fault);
    }
    if (fault) {
        const auto cause =
            fmt::format("the provider {}: {}", http::url{called.url}.redacted(), fault->cause);
        log_.warning("cannot forward to " + cause);
        report.faults.push_back({cause, fault->is_loop, fault->is_harmless});
    }
}

}  // namespace penstock::context
