#include "context/store/mongo/entity_indexes.hpp"

#include <algorithm>
#include <cmath>

#include "context/store/mongo/entity_document.hpp"

namespace penstock::context {
namespace {

using entity_document::collection;

constexpr std::string_view prefix_of_values = "penstock_value_";
constexpr std::chrono::seconds life_of_a_finding{60};
constexpr std::chrono::seconds pause_after_failure{5};
constexpr std::size_t max_findings = 10'000;
/// A longer build would hold up a stop.
constexpr double largest_new_tenant = 100'000;

/// An operator may have made it, with 1.0 for 1.
bool is_same_key(mongo::value a, mongo::value b) {
    return std::ranges::equal(a.fields(), b.fields(), [](const auto& one, const auto& other) {
        return one.name == other.name && one.content.real() == other.content.real() &&
               one.content.bytes() == other.content.bytes();
    });
}

mongo::document definition_of(const entity_index& index) {
    auto definition = index.options;
    return definition.add("key", index.key)
        .add("name", std::string(index.is_of_values ? prefix_of_values : "") + index.name);
}

/// False if the tenant has no room for it. The collection exists.
bool build(mongo::connection& link, const entity_index& index) {
    const auto reply = link.run({{"listIndexes", collection}});
    std::int64_t of_values = 0;
    for (const auto& [place, each] : reply["cursor"]["firstBatch"].fields()) {
        if (is_same_key(each["key"], index.key)) {
            return true;
        }
        of_values += each["name"].bytes().starts_with(prefix_of_values) ? 1 : 0;
    }
    if (index.is_of_values && of_values >= max_indexes) {
        return false;
    }
    link.write({{"createIndexes", collection}, {"indexes", mongo::array{definition_of(index)}}});
    return true;
}

}  // namespace

entity_index index_on(const std::string& path, int direction) {
    if (path == "creDate") {
        return {"penstock_creDate", {{"creDate", 1}, {"_id", 1}}};
    }
    if (path.starts_with("_id.")) {
        return {"penstock_" + path, {{path, 1}, {"creDate", 1}, {"_id", 1}}};
    }
    return {.name = fmt::format("{}_{}", path, direction),
            .key = {{path, direction}, {"creDate", 1}},
            .is_of_values = true};
}

void build_first_indexes(mongo::connection& link) {
    const auto listed = link.run({{"listCollections", 1}, {"nameOnly", true}});
    const auto collections = listed["cursor"]["firstBatch"].fields();
    if (collections.empty() || link.run({{"count", collection}})["n"].real() > largest_new_tenant) {
        return;
    }
    const bool exists = std::ranges::any_of(
        collections, [](const auto& each) { return each.content["name"].bytes() == collection; });
    const auto present = exists ? link.run({{"listIndexes", collection}}) : mongo::document();
    std::vector wanted{index_on("creDate"), index_on("_id.type"), index_on("_id.servicePath")};
    for (const auto& each : present["cursor"]["firstBatch"].fields()) {
        std::erase_if(wanted,
                      [&](const auto& one) { return is_same_key(each.content["key"], one.key); });
    }
    mongo::array definitions;
    for (const auto& each : wanted) {
        definitions.add(definition_of(each));
    }
    if (!wanted.empty()) {
        link.write({{"createIndexes", collection}, {"indexes", definitions}});
    }
}

bool entity_indexes::ensure(mongo::connection& link, const std::vector<entity_index>& wanted) {
    std::optional<std::int64_t> size;
    bool has_all = true;
    for (const auto& each : wanted) {
        const auto name = link.database() + '.' + each.name;
        if (const auto known = recall(name)) {
            has_all = has_all && *known;
            continue;
        }
        if (!size) {
            // Without a filter the server answers from its statistics.
            size = std::llround(link.run({{"count", collection}})["n"].real());
        }
        has_all = *size > each.threshold && build_once(link, each, name) && has_all;
    }
    return has_all;
}

std::optional<bool> entity_indexes::recall(const std::string& name) {
    const std::scoped_lock lock(mutex_);
    const auto found = findings_.find(name);
    if (found == findings_.end() || found->second.until < std::chrono::steady_clock::now()) {
        return std::nullopt;
    }
    return found->second.is_ready;
}

bool entity_indexes::build_once(mongo::connection& link, const entity_index& index,
                                const std::string& name) {
    const auto note = [&](bool is_ready, std::chrono::seconds life) {
        const std::scoped_lock lock(mutex_);
        if (findings_.size() >= max_findings) {
            findings_.clear();
        }
        findings_[name] = {is_ready, std::chrono::steady_clock::now() + life};
        return is_ready;
    };
    // Meanwhile other threads go on without it.
    note(false, life_of_a_finding);
    try {
        return note(build(link, index), life_of_a_finding);
    } catch (const mongo::error& fault) {
        log_.warning(fmt::format("cannot yet create the index \"{}\": {}", name, fault.what()));
        return note(false, pause_after_failure);
    }
}

}  // namespace penstock::context
