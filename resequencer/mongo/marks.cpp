#include "resequencer/mongo/marks.hpp"

#include <algorithm>
#include <unordered_map>

#include "platform/store/mongo/bulk.hpp"
#include "resequencer/mongo/key.hpp"

namespace penstock {
namespace {

using mongo::document;

document document_of(const mark_change& change) {
    return {{"_id", key_of(change.id)},
            {"stamp", change.next.stamp},
            {"expires", change.expires ? mongo::value(*change.expires) : mongo::value()},
            {"mark", mongo::binary{change.next.content}}};
}

/// It also matches the change's own stamp, in case an attempt that seemed to fail has landed.
document swap_of(const mark_change& change) {
    const mongo::array accepted{change.replaces, change.next.stamp};
    return mongo::upsert_one({{"_id", key_of(change.id)}, {"stamp", document{{"$in", accepted}}}},
                             document_of(change));
}

/// Those of `places` whose write met another mark. Throws mongo::error for any other fault.
std::vector<std::size_t> duplicates_among(std::span<const std::size_t> places,
                                          std::span<const mongo::write_result> results) {
    std::vector<std::size_t> duplicates;
    for (std::size_t i = 0; i < places.size(); ++i) {
        if (results[i].is_duplicate) {
            duplicates.push_back(places[i]);
        } else {
            mongo::require_done(results[i]);
        }
    }
    return duplicates;
}

}  // namespace

std::vector<stored_mark> mark_collection::load(mongo::connection& link,
                                               std::span<const std::string> ids) const {
    std::vector<mongo::value> keys;
    std::unordered_map<std::string_view, std::size_t> places(ids.size());
    for (const auto& id : ids) {
        places.emplace(id, keys.size());
        keys.push_back(key_of(id));
    }
    std::vector<stored_mark> marks(ids.size());
    link.find_ids(name_, keys, {}, [&](mongo::value found) {
        marks[places.at(found["_id"].bytes())] = {std::string(found["mark"].bytes()),
                                                  found["stamp"].integer()};
    });
    return marks;
}

std::vector<std::size_t> mark_collection::save(mongo::connection& link,
                                               std::span<const mark_change> changes) {
    expiry_.ensure(link);

    // An id's first mark is inserted, which is much the faster.
    std::vector<std::size_t> first;
    std::vector<std::size_t> later;
    std::vector<document> writes;
    for (std::size_t i = 0; i < changes.size(); ++i) {
        if (changes[i].replaces == 0) {
            first.push_back(i);
            writes.push_back(document_of(changes[i]));
        } else {
            later.push_back(i);
        }
    }
    const auto not_first = duplicates_among(first, mongo::insert(link, name_, writes));

    std::vector<std::size_t> swapped;
    std::ranges::merge(later, not_first, std::back_inserter(swapped));
    writes.clear();
    for (const auto place : swapped) {
        writes.push_back(swap_of(changes[place]));
    }
    return duplicates_among(swapped, mongo::update(link, name_, writes));
}

}  // namespace penstock
