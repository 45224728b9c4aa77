#pragma once

#include <span>
#include <string>
#include <vector>

#include "platform/store/mongo/lazy_index.hpp"
#include "resequencer/ledger.hpp"

namespace penstock {

/// A gate's marks in MongoDB, each as `{_id, mark, stamp, expires}`. The calls are those of
/// `ledger`, but they block, and throw mongo::error.
class mark_collection {
public:
    explicit mark_collection(std::string name) : name_(std::move(name)) {}

    std::vector<stored_mark> load(mongo::connection& link, std::span<const std::string> ids) const;
    std::vector<std::size_t> save(mongo::connection& link, std::span<const mark_change> changes);

private:
    std::string name_;
    mongo::lazy_index expiry_{name_, "expires", mongo::lazy_index::purpose::expiry};
};

}  // namespace penstock
