#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "context/subscriptions/standing.hpp"
#include "platform/store/mongo/cluster.hpp"

namespace penstock::context {

/// A collection that each tenant's database has, whose documents have ObjectIds. Calls block, and
/// throw mongo::error.
class tenant_collection {
public:
    tenant_collection(std::shared_ptr<mongo::cluster> server, std::string name)
        : server_(std::move(server)), name_(std::move(name)) {}

    /// What is no ObjectId stays text, and so finds nothing.
    static mongo::document by_id(const std::string& id);
    /// A document without an ObjectId is not one of ours.
    static mongo::document of_any_id();
    static subscription_key key_of(const std::string& tenant, mongo::value stored);

    const std::string& name() const { return name_; }
    std::vector<std::string> tenants() const;
    /// Runs `work` with the tenant's database.
    void in(const std::string& tenant, const std::function<void(mongo::connection&)>& work) const;

    void insert(const std::string& tenant, const mongo::document& fresh) const;
    /// These two return whether they found a document.
    bool update(const std::string& tenant, const mongo::document& filter,
                const mongo::document& change) const;
    bool remove(const subscription_key& key) const;

    std::optional<mongo::document> fetch(const std::string& tenant,
                                         const mongo::document& filter) const;
    /// In the order of the ids.
    void read(const std::string& tenant, const mongo::document& filter, std::size_t offset,
              std::size_t limit, const mongo::connection::visitor& visit) const;
    std::int64_t count(const std::string& tenant, const mongo::document& filter) const;

private:
    bool write_one(mongo::connection& link, const char* command, const char* list,
                   const mongo::document& statement) const;

    std::shared_ptr<mongo::cluster> server_;
    std::string name_;
};

}  // namespace penstock::context
