#pragma once

#include <memory>
#include <string>
#include <vector>

#include "context/subscriptions/subscription.hpp"

namespace penstock::context {

/// Finds the subscriptions that a change may trigger without looking at the others: by tenant,
/// service path, entity id, entity type and watched attribute, in that order. Any thread may call
/// it.
class subscription_index {
public:
    using handle = std::shared_ptr<const subscription>;

    subscription_index();
    ~subscription_index();

    /// Takes one out and puts one in, so that no search finds both or neither. Either may be null.
    void replace(const handle& old, const handle& fresh);

    /// All that are triggered, and those that fail only by their expression or by the kind of the
    /// change. Each once, oldest first.
    std::vector<handle> candidates(const std::string& tenant, const change& cause) const;

    bool empty() const;

private:
    struct tree;
    std::unique_ptr<tree> tree_;
};

}  // namespace penstock::context
