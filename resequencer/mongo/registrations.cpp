#include "resequencer/mongo/registrations.hpp"

#include <algorithm>
#include <unordered_map>

#include "platform/store/mongo/bulk.hpp"
#include "platform/store/mongo/stamp.hpp"
#include "resequencer/mongo/key.hpp"

namespace penstock {
namespace {

using mongo::array;
using mongo::document;

/// If whoever claimed expired registrations has not removed them by then, another may take them.
constexpr std::chrono::minutes claim_time{1};

/// One state of a stored registration.
struct sighting {
    mongo::value key;
    std::int64_t stamp = 0;
};

document document_of(const registration& item) {
    return {{"_id", key_of(item.id)},      {"rank", item.rank},
            {"since", item.since},         {"expires", item.expires},
            {"stamp", mongo::new_stamp()}, {"content", mongo::binary{item.content}}};
}

registration registration_of(mongo::value stored) {
    return {.id = std::string(stored["_id"].bytes()),
            .rank = std::string(stored["rank"].bytes()),
            .content = std::string(stored["content"].bytes()),
            .since = stored["since"].date(),
            .expires = stored["expires"].date()};
}

/// The ranks are compared in the update and not in its filter. The server itself repeats an upsert
/// that loses a race to insert, but only if the filter is the `_id` alone.
document raise_to(const registration& item) {
    const document is_higher{{"$gt", array{"$rank", document{{"$literal", item.rank}}}}};
    const document raised{{"$mergeObjects", array{document{{"$literal", document_of(item)}},
                                                  document{{"since", "$since"}}}}};
    const document kept{{"$cond", array{is_higher, "$$ROOT", raised}}};
    return mongo::upsert_one({{"_id", key_of(item.id)}}, array{document{{"$replaceWith", kept}}});
}

void remove_unchanged(mongo::connection& link, const std::string& collection,
                      std::span<const sighting> seen) {
    std::vector<document> filters;
    while (!seen.empty()) {
        const auto group = seen.first(std::min(seen.size(), mongo::ids_per_filter));
        seen = seen.subspan(group.size());
        array keys;
        array stamps;
        for (const auto& [key, stamp] : group) {
            keys.add(key);
            stamps.add(stamp);
        }
        filters.push_back({{"_id", document{{"$in", keys}}}, {"stamp", document{{"$in", stamps}}}});
    }
    mongo::require_done(mongo::remove(link, collection, filters));
}

}  // namespace

void registration_collection::add(mongo::connection& link,
                                  std::span<const registration> registered) {
    by_expiry_.ensure(link);

    // Most ids owe nothing yet, and an insert is much faster than an upsert.
    std::vector<document> writes;
    std::ranges::transform(registered, std::back_inserter(writes), document_of);
    const auto results = mongo::insert(link, name_, writes);
    writes.clear();
    for (std::size_t i = 0; i < results.size(); ++i) {
        if (results[i].is_duplicate) {
            writes.push_back(raise_to(registered[i]));
        } else {
            mongo::require_done(results[i]);
        }
    }
    mongo::require_done(mongo::update(link, name_, writes));
}

std::vector<registration> registration_collection::resolve(
    mongo::connection& link, std::span<const registration> arrived) const {
    std::vector<mongo::value> keys;
    std::unordered_map<std::string_view, const registration*> by_id(arrived.size());
    for (const auto& each : arrived) {
        by_id.emplace(each.id, &each);
        keys.push_back(key_of(each.id));
    }
    std::vector<registration> higher;
    std::vector<sighting> resolved;
    link.find_ids(name_, keys, {}, [&](mongo::value found) {
        const auto& own = *by_id.at(found["_id"].bytes());
        if (found["rank"].bytes() > own.rank) {
            higher.push_back(registration_of(found));
        } else {
            resolved.push_back({key_of(own.id), found["stamp"].integer()});
        }
    });
    remove_unchanged(link, name_, resolved);
    return higher;
}

/// A removal does not say what it removed. So that each goes to one caller, they are first claimed
/// with this call's stamp, and then read back.
std::vector<registration> registration_collection::take_expired(mongo::connection& link,
                                                                wall_time now,
                                                                std::size_t limit) const {
    const auto stamp = mongo::new_stamp();
    const document claim{
        {"$set", document{{"stamp", stamp}, {"claimed_until", wall_now() + claim_time}}}};
    const document expired{{"expires", document{{"$lte", now}}},
                           {"claimed_until", document{{"$not", document{{"$gt", wall_now()}}}}}};

    std::vector<std::string> ids;
    std::vector<document> claims;
    link.find(name_, expired, limit, {}, [&](mongo::value found) {
        ids.emplace_back(found["_id"].bytes());
        claims.push_back(
            mongo::update_one({{"_id", found["_id"]}, {"stamp", found["stamp"]}}, claim));
    });
    mongo::require_done(mongo::update(link, name_, claims));

    std::vector<mongo::value> keys;
    std::vector<sighting> claimed;
    for (const auto& id : ids) {
        keys.push_back(key_of(id));
        claimed.push_back({keys.back(), stamp});
    }
    std::vector<registration> taken;
    link.find_ids(name_, keys, {}, [&](mongo::value found) {
        if (found["stamp"].integer() == stamp) {
            taken.push_back(registration_of(found));
        }
    });
    remove_unchanged(link, name_, claimed);
    return taken;
}

}  // namespace penstock
