#pragma once

#include <span>
#include <string>
#include <vector>

#include "platform/store/mongo/lazy_index.hpp"
#include "resequencer/ledger.hpp"

namespace penstock {

/// A gate's registrations in MongoDB, each as `{_id, rank, content, since, expires, stamp}`, with
/// `claimed_until` while it is being taken. The calls are those of `ledger`, but they block, and
/// throw mongo::error.
///
/// Every write gives a new stamp, so one filter can remove many, and spare any that has changed
/// since it was read.
class registration_collection {
public:
    explicit registration_collection(std::string name) : name_(std::move(name)) {}

    void add(mongo::connection& link, std::span<const registration> registered);
    std::vector<registration> resolve(mongo::connection& link,
                                      std::span<const registration> arrived) const;
    std::vector<registration> take_expired(mongo::connection& link, wall_time now,
                                           std::size_t limit) const;

private:
    std::string name_;
    mongo::lazy_index by_expiry_{name_, "expires", mongo::lazy_index::purpose::lookup};
};

}  // namespace penstock
