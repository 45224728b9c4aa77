#include <atomic>
#include <map>

#include <fmt/core.h>

#include "context/providers/forwarder.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

/// One update to one provider.
struct dispatch {
    provider to;
    std::vector<given_entity> entities;
    /// For each entity, the place of its request.
    std::vector<std::size_t> places;
    std::set<std::string> registrations;

    std::optional<provider_fault> fault;
    /// As `read_update_answer` gives them.
    std::vector<entity> refused;

    bool has_refused(const given_entity& sent, const std::string& name) const {
        return std::ranges::any_of(refused, [&](const entity& each) {
            return each.key.id == sent.id &&
                   (each.key.type.empty() || sent.type.empty() || each.key.type == sent.type) &&
                   (each.attributes.empty() || find_named(each.attributes, name) != nullptr);
        });
    }
};

bool falls_short(const entity_result& result) {
    return result.verdict.ok() && (result.is_absent || !result.refused.empty());
}

/// Those that take in the entity, each with the type that it has for it, which may be empty.
using candidates = std::vector<std::pair<const lead*, std::string>>;

candidates candidates_for(const entity_key& key, const std::vector<lead>& leads) {
    candidates found;
    for (const auto& each : leads) {
        for (const auto& name : each.entities) {
            if (name.covers({key.id, key.type.empty() ? name.type : key.type})) {
                found.emplace_back(&each, key.type.empty() ? name.type : key.type);
            }
        }
    }
    return found;
}

bool have_several_types(const candidates& found) {
    std::set<std::string_view> types;
    for (const auto& each : found) {
        types.insert(each.second);
    }
    types.erase("");
    return types.size() > 1;
}

}  // namespace

/// The last call to end concludes.
class forwarder::running_update : public std::enable_shared_from_this<running_update> {
public:
    running_update(forwarder& owner, requester from, std::vector<entity_request> requests,
                   std::vector<entity_result> results, callback<update_answer> done)
        : owner_(owner),
          from_(std::move(from)),
          requests_(std::move(requests)),
          answer_{.results = std::move(results)},
          done_(std::move(done)) {}

    void start() {
        try {
            plan();
        } catch (const std::runtime_error& fault) {
            dispatches_.clear();
            for (auto& each : answer_.results) {
                each.verdict =
                    falls_short(each) ? outcome::unavailable(fault.what()) : each.verdict;
            }
        }
        if (dispatches_.empty()) {
            conclude();
            return;
        }
        unanswered_ = dispatches_.size();
        for (std::size_t number = 0; number < dispatches_.size(); ++number) {
            send(number);
        }
    }

private:
    void plan() {
        interest wanted{.scopes = {requests_.front().key.service_path}};
        for (std::size_t i = 0; i < requests_.size(); ++i) {
            if (falls_short(answer_.results[i])) {
                const auto& key = requests_[i].key;
                wanted.selectors.push_back(entity_name{key.id, false, key.type}.as_selector());
            }
        }
        const auto leads =
            owner_.leads_for(from_.tenant, wanted, forwarding_mode::update, answer_.forwarding);
        for (std::size_t i = 0; i < requests_.size() && !leads.empty(); ++i) {
            if (falls_short(answer_.results[i])) {
                share_out(i, candidates_for(key_of(i), leads));
            }
        }
    }

    /// With the type of the local entity, if the request has none.
    entity_key key_of(std::size_t place) const {
        const auto& key = requests_[place].key;
        if (key.type.empty() && !answer_.results[place].is_absent) {
            for (const auto& each : owner_.entities_.load(from_.tenant, {&key, 1})) {
                if (each.exists) {
                    return each.content.key;
                }
            }
        }
        return key;
    }

    void share_out(std::size_t place, const candidates& found) {
        auto& result = answer_.results[place];
        const auto& wanted = requests_[place];
        if (have_several_types(found)) {
            result = entity_result::failure(
                {409, "TooManyResults",
                 fmt::format("`{}` is registered with several types; name the type",
                             excerpt(wanted.key.id))});
            return;
        }
        const auto provider_of = [&](const std::string& name) {
            return std::ranges::find_if(found, [&](const auto& each) {
                const auto& offered = each.first->attributes;
                return offered.empty() || find_named(offered, name) != nullptr;
            });
        };
        // To replace all attributes by none is for the provider of the whole entity.
        if (const auto whole = provider_of("");
            wanted.edit.attributes.empty() && whole != found.end()) {
            part_for(*whole->first, place, whole->second);
        }
        for (auto each : wanted.edit.attributes) {
            const auto chosen = provider_of(each.name);
            if (chosen == found.end() ||
                !(result.is_absent || has_name(result.refused, each.name))) {
                continue;
            }
            const auto* offered = find_named(chosen->first->attributes, each.name);
            if (!each.has_type && offered != nullptr && !offered->type.empty()) {
                each.type = offered->type;
                each.has_type = true;
            }
            part_for(*chosen->first, place, chosen->second).attributes.push_back(std::move(each));
        }
    }

    given_entity& part_for(const lead& chosen, std::size_t place, const std::string& type) {
        const auto [known, is_new] = by_provider_.try_emplace(chosen.to, dispatches_.size());
        auto& own =
            is_new ? dispatches_.emplace_back(dispatch{chosen.to}) : dispatches_[known->second];
        own.registrations.insert(chosen.registration);
        if (own.places.empty() || own.places.back() != place) {
            own.places.push_back(place);
            own.entities.push_back({requests_[place].key.id, type});
        }
        return own.entities.back();
    }

    void send(std::size_t number) {
        auto& own = dispatches_[number];
        auto next = update_call(own.to, requests_.front().edit, own.entities);
        next.deadline = std::chrono::steady_clock::now() + owner_.options_.timeout;
        owner_.send(from_, number, std::move(next),
                    [self = shared_from_this(), &own](const provider_reply& reply) {
                        own.fault = reply.fault;
                        try {
                            if (!own.fault) {
                                own.refused = read_update_answer(own.to, own.entities, reply.body);
                            }
                        } catch (const bad_input& fault) {
                            own.fault = {fault.what()};
                        }
                        if (--self->unanswered_ == 0) {
                            self->conclude();
                        }
                    });
    }

    void conclude() {
        for (const auto& each : dispatches_) {
            owner_.account(from_.tenant, each.to, each.registrations, each.fault,
                           answer_.forwarding);
            for (std::size_t i = 0; i < each.entities.size() && !each.fault; ++i) {
                const auto& sent = each.entities[i];
                if (sent.attributes.empty() && !each.has_refused(sent, "")) {
                    note_done(each.places[i], "");
                }
                for (const auto& given : sent.attributes) {
                    if (!each.has_refused(sent, given.name)) {
                        note_done(each.places[i], given.name);
                    }
                }
            }
        }
        done_(std::move(answer_));
    }

    void note_done(std::size_t place, const std::string& name) {
        auto& result = answer_.results[place];
        if (std::exchange(result.is_absent, false)) {
            std::ranges::transform(requests_[place].edit.attributes,
                                   std::back_inserter(result.refused), &attribute::name);
        }
        std::erase(result.refused, name);
        result.is_void = false;
    }

    forwarder& owner_;
    requester from_;
    std::vector<entity_request> requests_;
    update_answer answer_;
    callback<update_answer> done_;
    std::vector<dispatch> dispatches_;
    std::map<provider, std::size_t> by_provider_;
    std::atomic<std::size_t> unanswered_ = 0;
};

bool forwarder::may_forward(const entity_request& wanted) const {
    const auto kind = wanted.edit.kind;
    return options_.enabled &&
           (kind == action::update || kind == action::set_value || kind == action::replace);
}

void forwarder::finish_update(const requester& from, std::vector<entity_request> requests,
                              std::vector<entity_result> results, callback<update_answer> done) {
    if (requests.empty() || std::ranges::none_of(results, falls_short)) {
        done({.results = std::move(results)});
        return;
    }
    caller_.post([work = std::make_shared<running_update>(*this, from, std::move(requests),
                                                          std::move(results), std::move(done))] {
        work->start();
    });
}

}  // namespace penstock::context
