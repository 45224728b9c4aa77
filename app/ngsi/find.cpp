#include "app/ngsi/find.hpp"

#include <fmt/core.h>

#include "context/broker.hpp"
#include "record/text.hpp"

namespace penstock::ngsi {

using namespace context;

void find(const call_ptr& asked, entity_query wanted, std::vector<std::string> attributes,
          callback<const query_answer&> answer) {
    auto& broker = asked->broker();
    wanted.scopes = asked->scopes();
    if (asked->has_option("skipForwarding")) {
        answer({.found = broker.entities().find(asked->tenant(), wanted)});
        return;
    }
    auto conclude = [asked, answer = std::move(answer)](const query_answer& result) mutable {
        asked->attempt([&] {
            if (!result.verdict.ok()) {
                throw unavailable(result.verdict.reason);
            }
            const auto& report = result.forwarding;
            if (!std::ranges::all_of(report.faults, &provider_fault::is_harmless)) {
                asked->reply_headers.push_back({std::string(warning_header), report.causes()});
            }
            // Brokers may well provide for each other, as long as one of them has an answer.
            if (report.has_loop() && !result.has_matches) {
                throw loop_detected(report.causes());
            }
            answer(result);
        });
    };
    broker.forwarding().query(asked->requester(), std::move(wanted), std::move(attributes),
                              std::move(conclude));
}

entity_query paged(const call& asked, entity_query wanted) {
    for (const auto& token : asked.list("orderBy")) {
        const bool descending = token.starts_with('!');
        auto name = token.substr(descending ? 1 : 0);
        if (name.empty() || find_named(wanted.order, name) != nullptr) {
            throw bad_input(fmt::format("`{}` in orderBy is empty or repeated", excerpt(token)));
        }
        const auto& area = wanted.where.area;
        if (name == "geo:distance" && (!area || area->kind() != geo::relation::near)) {
            throw bad_input("ordering by geo:distance needs georel=near");
        }
        wanted.order.push_back({std::move(name), descending});
    }
    wanted.offset = asked.page().offset;
    wanted.limit = asked.page().limit;
    return wanted;
}

}  // namespace penstock::ngsi
