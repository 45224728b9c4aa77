#include "stages/mongo/merge_patch.hpp"

#include <map>

namespace penstock::mongo {
namespace {

void add_merged(document& to, std::string_view name, value old, value change) {
    if (change.is(value::kind::document)) {
        to.add(name, merge_patch(old, change));
    } else if (!change.is(value::kind::null)) {
        to.add(name, change);
    }
}

}  // namespace

document merge_patch(value base, value patch) {
    const auto changes = patch.fields();
    std::map<std::string_view, value> unused;
    for (const auto& [name, change] : changes) {
        unused.emplace(name, change);
    }

    // The base's fields keep their order, and new ones follow in the patch's.
    document merged;
    if (base.is(value::kind::document)) {
        for (const auto& [name, old] : base.fields()) {
            if (const auto change = unused.extract(name)) {
                add_merged(merged, name, old, change.mapped());
            } else {
                merged.add(name, old);
            }
        }
    }
    for (const auto& [name, change] : changes) {
        if (unused.contains(name)) {
            add_merged(merged, name, {}, change);
        }
    }
    return merged;
}

}  // namespace penstock::mongo
