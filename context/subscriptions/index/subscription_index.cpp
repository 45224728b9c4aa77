#include "context/subscriptions/index/subscription_index.hpp"

#include <algorithm>
#include <mutex>
#include <shared_mutex>

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include "context/subscriptions/index/name_map.hpp"

namespace penstock::context {
namespace {

using handle = subscription_index::handle;
using handle_set = absl::flat_hash_set<handle>;

/// A subscription is filed once for each of its entities and attributes together. Beyond this many
/// places it is filed as if it watched every attribute, so that memory follows its size.
constexpr std::size_t most_places = 1024;

/// The subscriptions to one selection of entities.
class watchers {
public:
    bool empty() const { return of_all_.empty() && of_deletion_.empty() && by_attribute_.empty(); }

    void file(const handle& subject, bool is_present) {
        const auto update = [&](handle_set& set) {
            if (is_present) {
                set.insert(subject);
            } else {
                set.erase(subject);
            }
        };
        const auto& watched = subject->watched;
        if (watched.empty() ||
            (watched.size() > 1 && watched.size() * subject->selectors.size() > most_places)) {
            update(of_all_);
            return;
        }
        if (std::ranges::count(subject->alterations, alteration::erase) > 0) {
            update(of_deletion_);
        }
        for (const auto& name : watched) {
            update(by_attribute_[name]);
            if (by_attribute_[name].empty()) {
                by_attribute_.erase(name);
            }
        }
    }

    void collect(const change& cause, std::vector<handle>& found) const {
        const auto take = [&](const handle_set& set) {
            found.insert(found.end(), set.begin(), set.end());
        };
        const auto take_watching = [&](const std::string& name) {
            if (const auto set = by_attribute_.find(name); set != by_attribute_.end()) {
                take(set->second);
            }
        };
        take(of_all_);
        if (by_attribute_.empty()) {
            return;
        }
        if (cause.kind == alteration::erase) {
            take(of_deletion_);
        } else if (cause.kind == alteration::create) {
            std::ranges::for_each(cause.state.attributes, take_watching, &attribute::name);
        } else {
            std::ranges::for_each(cause.named, take_watching);
        }
    }

private:
    handle_set of_all_;
    /// Whether an entity's deletion triggers them does not depend on what they watch.
    handle_set of_deletion_;
    absl::flat_hash_map<std::string, handle_set> by_attribute_;
};

using by_type = name_map<watchers>;
using by_id = name_map<by_type>;
using by_scope = absl::flat_hash_map<std::string, by_id>;

/// Calls `visit` with each scope that holds the path: itself, and `/#` after each of its starts.
template <typename Visit>
void visit_scopes(const std::string& path, const Visit& visit) {
    visit(path);
    for (auto slash = path.find('/'); slash != std::string::npos;
         slash = path.find('/', slash + 1)) {
        visit(path.substr(0, slash) + "/#");
    }
    if (!path.ends_with('/')) {
        visit(path + "/#");
    }
}

}  // namespace

struct subscription_index::tree {
    std::shared_mutex mutex;
    absl::flat_hash_map<std::string, by_scope> by_tenant;

    void file(const handle& subject, bool is_present) {
        auto& scopes = by_tenant[subject->key.tenant];
        auto& ids = scopes[subject->service_path];
        for (const auto& each : subject->selectors) {
            ids.edit(each.id, [&](by_type& types) {
                types.edit(each.type, [&](watchers& leaf) { leaf.file(subject, is_present); });
            });
        }
        if (ids.empty()) {
            scopes.erase(subject->service_path);
        }
        if (scopes.empty()) {
            by_tenant.erase(subject->key.tenant);
        }
    }

    std::vector<handle> collect(const std::string& tenant, const change& cause) const {
        std::vector<handle> found;
        const auto scopes = by_tenant.find(tenant);
        if (scopes == by_tenant.end()) {
            return found;
        }
        const auto& key = cause.state.key;
        visit_scopes(key.service_path, [&](const std::string& scope) {
            if (const auto ids = scopes->second.find(scope); ids != scopes->second.end()) {
                ids->second.visit(key.id, [&](const by_type& types) {
                    types.visit(key.type,
                                [&](const watchers& leaf) { leaf.collect(cause, found); });
                });
            }
        });
        return found;
    }
};

subscription_index::subscription_index() : tree_(std::make_unique<tree>()) {}
subscription_index::~subscription_index() = default;

void subscription_index::replace(const handle& old, const handle& fresh) {
    if (old == fresh) {
        return;
    }
    const std::scoped_lock lock(tree_->mutex);
    // In this order, the patterns that the two share stay as they are.
    if (fresh) {
        tree_->file(fresh, true);
    }
    if (old) {
        tree_->file(old, false);
    }
}

std::vector<handle> subscription_index::candidates(const std::string& tenant,
                                                   const change& cause) const {
    std::shared_lock lock(tree_->mutex);
    auto found = tree_->collect(tenant, cause);
    lock.unlock();
    std::ranges::sort(found, [](const auto& a, const auto& b) { return a->key.id < b->key.id; });
    found.erase(std::ranges::unique(found).begin(), found.end());
    return found;
}

bool subscription_index::empty() const {
    const std::shared_lock lock(tree_->mutex);
    return tree_->by_tenant.empty();
}

}  // namespace penstock::context
