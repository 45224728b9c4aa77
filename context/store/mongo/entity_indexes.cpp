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

/// An operator may have made it, with 1.0 for 1.
bool is_same_key(mongo::value a, mongo::value b) {
    return std::ranges::equal(a.fields(), b.fields(), [](const auto& one, const auto& other) {
        return one.name == other.name && one.content.real() == other.content.real() &&
               one.content.bytes() == other.content.bytes();
    });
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
    auto definition = index.options;
    definition.add("key", index.key)
        .add("name", std::string(index.is_of_values ? prefix_of_values : "") + index.name);
    link.write({{"createIndexes", collection}, {"indexes", mongo::array{definition}}});
    return true;
}

}  // namespace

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
