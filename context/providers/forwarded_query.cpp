#include <atomic>
#include <map>

#include <fmt/core.h>

#include "context/providers/forwarder.hpp"
#include "context/providers/query_plan.hpp"

namespace penstock::context {
namespace {

/// Of one inquiry.
constexpr std::size_t most_answered = 10 * provider_page;

/// What a query wants of the providers.
interest interest_of(const entity_query& wanted, std::vector<std::string> attributes,
                     const std::vector<entity>& local) {
    interest result{wanted.selectors, std::move(attributes), wanted.scopes};
    // A filter may ask about attributes that are not to be shown.
    const auto& where = wanted.where;
    if (has_name(result.attributes, "*") || !where.values.empty() || !where.metadata.empty() ||
        where.area) {
        result.attributes.clear();
    }
    if (local.size() == wanted.limit && !wanted.wants_total) {
        // There is no room for other entities.
        result.selectors.clear();
        for (const auto& each : local) {
            result.selectors.push_back({{.names = {each.key.id}}, {.names = {each.key.type}}});
        }
    } else if (result.selectors.empty()) {
        result.selectors.emplace_back();
    }
    return result;
}

}  // namespace

/// Each inquiry has one call under way at a time, and the last to end concludes.
class forwarder::running_query : public std::enable_shared_from_this<running_query> {
public:
    running_query(forwarder& owner, requester from, entity_query wanted, query_answer local,
                  callback<query_answer> done)
        : owner_(owner),
          from_(std::move(from)),
          wanted_(std::move(wanted)),
          answer_(std::move(local)),
          done_(std::move(done)) {}

    void start(std::vector<inquiry> inquiries) {
        inquiries_ = std::move(inquiries);
        unanswered_ = inquiries_.size();
        for (std::size_t number = 0; number < inquiries_.size(); ++number) {
            ask(number, 0);
        }
    }

private:
    void ask(std::size_t number, std::size_t offset) {
        const auto& own = inquiries_[number];
        auto next = query_call(own.to, own.entities, own.attributes, offset);
        next.deadline = deadline_;
        owner_.send(from_, number, std::move(next),
                    [self = shared_from_this(), number, offset](const provider_reply& reply) {
                        if (take(self->inquiries_[number], offset, reply)) {
                            self->ask(number, offset + provider_page);
                        } else if (--self->unanswered_ == 0) {
                            self->conclude();
                        }
                    });
    }

    /// Returns whether to ask for the next page.
    static bool take(inquiry& own, std::size_t offset, const provider_reply& reply) {
        if (reply.fault) {
            own.fault = reply.fault;
            return false;
        }
        provider_answer answer;
        try {
            answer = read_query_answer(own.to, reply.body);
        } catch (const bad_input& fault) {
            own.fault = {fault.what()};
        }
        const bool is_full = answer.done.size() + answer.refused.size() == provider_page;
        own.take(std::move(answer.done));
        if (is_full && offset + provider_page == most_answered) {
            own.fault = {fmt::format("only its first {} entities were read", most_answered)};
            return false;
        }
        if ((reply.is_partial || answer.has_failure) && !own.fault) {
            own.fault = {"it says that its answer may lack something"};
        }
        return is_full;
    }

    void conclude() {
        for (const auto& each : inquiries_) {
            std::set<std::string> registrations;
            for (const auto& origin : each.origins) {
                registrations.insert(origin.registration);
            }
            owner_.account(from_.tenant, each.to, registrations, each.fault, answer_.forwarding);
        }
        try {
            append(others_than_local(complete_page(join_answers(inquiries_))));
        } catch (const std::runtime_error& fault) {
            answer_.verdict = outcome::unavailable(fault.what());
        }
        done_(std::move(answer_));
    }

    /// Returns those that are wanted, and not on the page.
    std::vector<entity> complete_page(std::vector<entity> remote) {
        std::map<entity_key, entity*> on_page;
        for (auto& each : answer_.found.items) {
            on_page.emplace(each.key, &each);
        }
        std::vector<entity> rest;
        for (auto& each : remote) {
            const auto fits = [&](const selector& one) { return one.fits(each.key); };
            if (const auto own = on_page.find(each.key); own != on_page.end()) {
                complete(*own->second, std::move(each));
            } else if (wanted_.selectors.empty() || std::ranges::any_of(wanted_.selectors, fits)) {
                rest.push_back(std::move(each));
            }
        }
        return rest;
    }

    /// Those that match together with their local attributes, but not by those alone, in which case
    /// they are on another page.
    std::vector<entity> others_than_local(std::vector<entity> remote) const {
        std::vector<entity_key> keys;
        std::ranges::transform(remote, std::back_inserter(keys), &entity::key);
        std::map<entity_key, entity> local;
        const auto now = unique_now();
        for (auto& each : owner_.entities_.load(from_.tenant, keys)) {
            if (each.exists && end_of(each.content).value_or(INT64_MAX) > now) {
                auto key = each.content.key;
                local.emplace(std::move(key), std::move(each.content));
            }
        }
        std::vector<entity> others;
        for (auto& each : remote) {
            auto twin = local.extract(each.key);
            if (twin && wanted_.where.holds(twin.mapped())) {
                continue;
            }
            auto whole = twin ? std::move(twin.mapped()) : entity{each.key};
            complete(whole, std::move(each));
            if (wanted_.where.holds(whole)) {
                others.push_back(std::move(whole));
            }
        }
        return others;
    }

    /// They come after the last of the store.
    void append(std::vector<entity> others) {
        auto& [items, total] = answer_.found;
        const bool starts_past_the_local = items.empty() && wanted_.offset > 0;
        if (starts_past_the_local && !wanted_.wants_total) {
            auto counting = wanted_;
            counting.wants_total = true;
            total = owner_.entities_.find(from_.tenant, counting).total;
        }
        const auto local = std::min(static_cast<std::size_t>(total), wanted_.offset);
        for (auto i = starts_past_the_local ? wanted_.offset - local : 0;
             i < others.size() && items.size() < wanted_.limit; ++i) {
            items.push_back(std::move(others[i]));
        }
        total += std::ssize(others);
        answer_.has_matches = total > 0 || !items.empty();
    }

    forwarder& owner_;
    requester from_;
    entity_query wanted_;
    query_answer answer_;
    callback<query_answer> done_;
    time_point deadline_ = std::chrono::steady_clock::now() + owner_.options_.timeout;
    std::vector<inquiry> inquiries_;
    std::atomic<std::size_t> unanswered_ = 0;
};

void forwarder::query(const requester& from, entity_query wanted,
                      std::vector<std::string> attributes, callback<query_answer> done) {
    query_answer local{.found = entities_.find(from.tenant, wanted)};
    std::vector<inquiry> inquiries;
    if (const auto asked = interest_of(wanted, std::move(attributes), local.found.items);
        options_.enabled && !asked.selectors.empty()) {
        inquiries =
            plan_inquiries(leads_for(from.tenant, asked, forwarding_mode::query, local.forwarding),
                           asked, local.found.items);
    }
    if (inquiries.empty()) {
        done(std::move(local));
        return;
    }
    std::make_shared<running_query>(*this, from, std::move(wanted), std::move(local),
                                    std::move(done))
        ->start(std::move(inquiries));
}

}  // namespace penstock::context
