#include "context/providers/query_plan.hpp"

#include <map>

#include "context/updates/request.hpp"

namespace penstock::context {
namespace {

class planner {
public:
    planner(const interest& wanted, std::span<const entity> local) : wanted_(wanted) {
        for (const auto& each : local) {
            local_.emplace(each.key.id, &each);
        }
    }

    void follow(const lead& next) {
        std::vector<std::string> names;
        std::ranges::transform(next.attributes, std::back_inserter(names),
                               &offered_attribute::name);
        std::set<entity_name> targets;
        for (const auto& offered : next.entities) {
            for (const auto& each : wanted_.selectors) {
                const auto shared = overlap(offered, each);
                targets.insert(shared.begin(), shared.end());
            }
        }
        for (const auto& each : targets) {
            ask(next, each, names.empty() ? wanted_.attributes : names);
        }
        ++rank_;
    }

    std::vector<inquiry> finish() { return std::move(inquiries_); }

private:
    void ask(const lead& next, const entity_name& target, std::vector<std::string> names) {
        if (!target.is_pattern && !names.empty()) {
            auto& asked = asked_[{target, next.to.service_path}];
            std::erase_if(names, [&](const std::string& name) {
                return is_local(target, next.to.service_path, name) || !asked.insert(name).second;
            });
            if (names.empty()) {
                return;
            }
        }
        const auto [open, is_new] = open_.try_emplace({next.to, names}, inquiries_.size());
        if (is_new) {
            inquiries_.push_back({.to = next.to, .attributes = std::move(names)});
        }
        auto& own = inquiries_[open->second];
        own.entities.push_back(target);
        own.origins.push_back({rank_, next.registration});
        if (own.entities.size() == provider_page) {
            open_.erase(open);
        }
    }

    /// Whether there are such entities, and each has the attribute or the builtin.
    bool is_local(const entity_name& target, const std::string& service_path,
                  const std::string& name) const {
        const bool is_builtin =
            name == "dateCreated" || name == "dateModified" || name == "servicePath";
        bool has_any = false;
        for (auto [next, end] = local_.equal_range(target.id); next != end; ++next) {
            const auto& own = *next->second;
            if (target.covers(own.key) && own.key.service_path == service_path) {
                if (!is_builtin && find_named(own.attributes, name) == nullptr) {
                    return false;
                }
                has_any = true;
            }
        }
        return has_any;
    }

    const interest& wanted_;
    std::size_t rank_ = 0;
    std::multimap<std::string_view, const entity*> local_;
    /// The attributes, by entity and service path.
    std::map<std::pair<entity_name, std::string>, std::set<std::string>> asked_;
    /// The inquiries that have room, by their providers and attributes.
    std::map<std::pair<provider, std::vector<std::string>>, std::size_t> open_;
    std::vector<inquiry> inquiries_;
};

}  // namespace

void inquiry::take(std::vector<entity> answered) {
    for (auto& each : answered) {
        auto& key = each.key;
        const auto asked = std::ranges::find_if(entities, [&](const entity_name& name) {
            return key.type.empty() ? name.is_pattern || name.id == key.id : name.covers(key);
        });
        if (asked == entities.end()) {
            continue;
        }
        if (key.type.empty()) {
            key.type = asked->type.empty() ? default_entity_type : asked->type;
        }
        key.service_path = to.service_path;
        if (!answered_keys.insert(key).second) {
            continue;
        }
        std::erase_if(each.attributes, [&](const attribute& given) {
            return !attributes.empty() && !has_name(attributes, given.name);
        });
        const auto place = static_cast<std::size_t>(asked - entities.begin());
        answer.emplace_back(origins[place], std::move(each));
    }
}

std::vector<inquiry> plan_inquiries(std::span<const lead> leads, const interest& wanted,
                                    std::span<const entity> local) {
    planner plan(wanted, local);
    for (const auto& each : leads) {
        plan.follow(each);
    }
    return plan.finish();
}

std::vector<entity> join_answers(std::span<inquiry> inquiries) {
    std::multimap<std::size_t, entity*> by_rank;
    std::multimap<std::string_view, entity_key> by_age;
    for (auto& each : inquiries) {
        for (auto& [origin, answered] : each.answer) {
            by_rank.emplace(origin.rank, &answered);
            by_age.emplace(origin.registration, answered.key);
        }
    }
    std::map<entity_key, entity> joined;
    for (const auto& [rank, answered] : by_rank) {
        auto& own = joined.try_emplace(answered->key, entity{answered->key}).first->second;
        complete(own, std::move(*answered));
    }
    std::vector<entity> all;
    for (const auto& each : by_age) {
        if (auto first = joined.extract(each.second)) {
            all.push_back(std::move(first.mapped()));
        }
    }
    return all;
}

void complete(entity& subject, entity other) {
    std::set<std::string> names;
    for (const auto& each : subject.attributes) {
        names.insert(each.name);
    }
    for (auto& each : other.attributes) {
        if (names.size() < most_attributes && names.insert(each.name).second) {
            subject.attributes.push_back(std::move(each));
        }
    }
}

}  // namespace penstock::context
