#include "context/store/mongo/entity_search.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "context/store/mongo/entity_document.hpp"
#include "context/store/mongo/entity_filter.hpp"
#include "context/store/page_collector.hpp"
#include "context/store/type_census.hpp"

namespace penstock::context {
namespace {

using entity_document::collection;
using mongo::array;
using mongo::document;
using mongo::value;
using field = criterion::field;

constexpr std::size_t longest_sorted_name = 256;

std::vector<entity_index> indexes_for(const query_bounds& bounds) {
    std::vector<entity_index> wanted;
    if (!bounds.types.is_open()) {
        wanted.push_back(index_on("_id.type"));
    }
    if (!bounds.service_paths.is_open()) {
        wanted.push_back(index_on("_id.servicePath"));
    }
    if (bounds.reach) {
        // Orion gives it this name.
        wanted.push_back({"location.coords_2dsphere", {{"location.coords", "2dsphere"}}});
    }
    for (const auto& each : bounds.values) {
        if (!each.ranges.empty()) {
            wanted.push_back(index_on(entity_filter::field_of(each.path)));
        }
    }
    return wanted;
}

document options_for(const document& sort) {
    return {{"sort", sort}, {"allowDiskUse", true}, {"projection", document{{"penstock", 0}}}};
}

/// One call of `find`.
class search {
public:
    search(mongo::connection& link, entity_indexes& indexes, const entity_query& wanted)
        : link_(link), indexes_(indexes), wanted_(wanted) {}

    page<entity> run() {
        ensure(indexes_for(bounds_));
        page<entity> result;
        if (bounds_.is_exact && order_.criteria().size() == 1) {
            result.items = read_page();
        } else {
            if (!collector_.is_full()) {
                offer_candidates();
            }
            result =
                collector_.finish([&](const auto& keys) { return load_entities(link_, keys); });
        }
        if (bounds_.is_exact && wanted_.wants_total) {
            const auto reply = link_.run({{"count", collection}, {"query", filter()}});
            result.total = std::llround(reply["n"].real());
        }
        return result;
    }

private:
    bool ensure(const std::vector<entity_index>& wanted) {
        return !bounds_.lists_ids() && indexes_.ensure(link_, wanted);
    }

    document filter(const document& also = {}) const {
        return entity_filter::within(bounds_, now_, also);
    }

    int direction() const { return order_.criteria().front().descending ? -1 : 1; }

    /// The only criterion is creation.
    std::vector<entity> read_page() {
        ensure({index_on("creDate")});
        std::vector<entity> items;
        auto options = options_for({{"creDate", direction()}, {"_id", direction()}});
        link_.find(collection, filter(), wanted_.limit,
                   options.add("skip", saturated(wanted_.offset)),
                   [&](value found) { items.push_back(entity_document::read_content(found)); });
        return items;
    }

    void offer_candidates() {
        const auto& first = order_.criteria().front();
        if (counts_ || bounds_.lists_ids()) {
            offer(wanted_.after ? entity_filter::from_id(wanted_.after->id) : document());
        } else if (first.by == field::id) {
            offer(entity_filter::from_id(wanted_.after ? wanted_.after->id : ""),
                  {{"_id", direction()}}, 1);
        } else if (first.by == field::created) {
            offer_sorted("creDate");
        } else if (first.by == field::type || first.by == field::service_path) {
            offer_sorted(first.by == field::type ? "_id.type" : "_id.servicePath");
        } else if (first.by == field::modified) {
            offer_sorted("modDate");
        } else if (first.by == field::attribute && first.attribute.size() <= longest_sorted_name) {
            offer_by_attribute(entity_filter::field_of({.names = {first.attribute}}));
        } else {
            offer({});
        }
    }

    void offer_sorted(const std::string& path) {
        if (!ensure({index_on(path)})) {
            offer({});
        } else if (path == "_id.type" && direction() > 0) {
            offer({}, {{path, 1}, {"creDate", 1}}, depth_with_ties());
        } else {
            offer({}, {{path, direction()}}, 1);
        }
    }

    /// MongoDB sorts an array as one of its elements, an object by its escaped names, and a decimal
    /// against all the digits of a double. So those are found through an index of their own.
    void offer_by_attribute(const std::string& path) {
        const document is_irregular{{"$type", array{"array", "object", "decimal"}}};
        const entity_index of_irregular{
            .name = path + "_irregular",
            .key = {{path.substr(0, path.rfind('.')) + ".type", 1}},
            .options = {{"partialFilterExpression", document{{path, is_irregular}}}},
            .is_of_values = true};
        const auto of_all = index_on(path, direction());
        if (!ensure({of_all, of_irregular})) {
            offer({});
            return;
        }
        offer({{path, is_irregular}}, of_irregular.key);
        offer({{path, document{{"$not", is_irregular}}}}, of_all.key, depth_with_ties());
    }

    std::size_t depth_with_ties() const { return order_.breaks_ties_by_creation() ? 2 : 1; }

    /// `sort` follows the first `depth` criteria. With a depth of 0 all candidates are needed.
    void offer(const document& also, const document& sort = {}, std::size_t depth = 0) {
        constexpr std::size_t smallest_batch = 32;
        constexpr std::size_t largest_batch = 1000;
        const auto batch = std::clamp(depth == 0 ? largest_batch : collector_.capacity() + 1,
                                      smallest_batch, largest_batch);
        auto options = options_for(sort);
        link_.scan(collection, filter(also), options.add("batchSize", saturated(batch)),
                   [&](value found) {
                       auto next = entity_document::read_content(found);
                       if (depth > 0 && collector_.ends_before(next, depth)) {
                           return false;
                       }
                       collector_.offer(std::move(next));
                       return true;
                   });
    }

    mongo::connection& link_;
    entity_indexes& indexes_;
    const entity_query& wanted_;
    instant now_ = unique_now();
    query_bounds bounds_ = bounds_of(wanted_);
    ordering order_{wanted_};
    bool counts_ = wanted_.wants_total && !bounds_.is_exact;
    page_collector collector_{wanted_, order_, counts_};
};

document stage(std::string_view name, value content) {
    return {{name, content}};
}

}  // namespace

std::vector<stored_entity> load_entities(mongo::connection& link,
                                         std::span<const entity_key> keys) {
    const std::set<entity_key> wanted(keys.begin(), keys.end());
    std::set<entity_key> seen;
    std::vector<stored_entity> all;
    for (const auto& filter : entity_filter::with_keys(keys)) {
        link.find(collection, filter, SIZE_MAX, {}, [&](value found) {
            const auto key = entity_document::key_in(found["_id"]);
            if ((wanted.contains(key) || wanted.contains({key.id, "", key.service_path})) &&
                seen.insert(key).second) {
                all.push_back(entity_document::read(found));
            }
        });
    }
    return all;
}

page<entity> find_entities(mongo::connection& link, entity_indexes& indexes,
                           const entity_query& wanted) {
    return search(link, indexes, wanted).run();
}

page<type_summary> list_types(mongo::connection& link, entity_indexes& indexes,
                              const type_query& wanted) {
    auto bounds = bounds_of(wanted);
    indexes.ensure(link, indexes_for(bounds));
    const auto now = unique_now();
    const document type{{"$ifNull", array{"$_id.type", ""}}};

    type_census census(wanted);
    link.aggregate(collection,
                   {stage("$match", entity_filter::within(bounds, now)),
                    stage("$group", document{{"_id", type}, {"count", document{{"$sum", 1}}}}),
                    stage("$sort", document{{"_id", 1}})},
                   [&](value row) { census.add_type(row["_id"].bytes(), row["count"].integer()); });

    bounds.types.names = census.types();
    if (wanted.wants_attributes && !bounds.types.names.empty()) {
        const document attributes{{"attrs", document{{"$objectToArray", "$attrs"}}}};
        const document usage{{"of", type}, {"key", "$attrs.k"}, {"type", "$attrs.v.type"}};
        link.aggregate(
            collection,
            {stage("$match", entity_filter::within(bounds, now)), stage("$project", attributes),
             stage("$unwind", "$attrs"), stage("$group", document{{"_id", usage}})},
            [&](value row) {
                const auto used = row["_id"];
                census.add_attribute(used["of"].bytes(),
                                     entity_document::attribute_name(used["key"].bytes()),
                                     std::string(used["type"].bytes()));
            });
    }
    return census.finish();
}

}  // namespace penstock::context
