#include "context/store/mongo/tenant_collection.hpp"

#include <algorithm>
#include <limits>

#include <absl/strings/escaping.h>

#include "context/store/mongo/tenants.hpp"
#include "platform/store/mongo/bulk.hpp"
#include "record/text.hpp"

namespace penstock::context {

using mongo::connection;
using mongo::document;
using mongo::value;

document tenant_collection::by_id(const std::string& id) {
    const auto bytes = absl::HexStringToBytes(id);
    const bool is_object_id = bytes.size() == 12 && absl::BytesToHexString(bytes) == id;
    return {{"_id", is_object_id ? value::encoded(value::kind::object_id, bytes) : value(id)}};
}

document tenant_collection::of_any_id() {
    return {{"_id", document{{"$type", "objectId"}}}};
}

subscription_key tenant_collection::key_of(const std::string& tenant, value stored) {
    return {tenant, absl::BytesToHexString(std::string(stored["_id"].bytes()))};
}

std::vector<std::string> tenant_collection::tenants() const {
    std::vector<std::string> all;
    in("", [&](const connection& home) { all = list_tenants(home); });
    return all;
}

void tenant_collection::in(const std::string& tenant,
                           const std::function<void(connection&)>& work) const {
    server_->run([&](const connection& home) {
        auto link = database_of(home, tenant);
        work(link);
    });
}

void tenant_collection::insert(const std::string& tenant, const document& fresh) const {
    in(tenant, [&](connection& link) {
        link.claim_format();
        write_one(link, "insert", "documents", fresh);
    });
}

bool tenant_collection::update(const std::string& tenant, const document& filter,
                               const document& change) const {
    bool found = false;
    in(tenant, [&](connection& link) {
        found = write_one(link, "update", "updates", mongo::update_one(filter, change));
    });
    return found;
}

bool tenant_collection::remove(const subscription_key& key) const {
    bool found = false;
    in(key.tenant, [&](connection& link) {
        found = write_one(link, "delete", "deletes", {{"q", by_id(key.id)}, {"limit", 1}});
    });
    return found;
}

std::optional<document> tenant_collection::fetch(const std::string& tenant,
                                                 const document& filter) const {
    std::optional<document> result;
    in(tenant, [&](connection& link) {
        link.find(name_, filter, 1, {}, [&](value found) { result = document::of(found); });
    });
    return result;
}

void tenant_collection::read(const std::string& tenant, const document& filter, std::size_t offset,
                             std::size_t limit, const connection::visitor& visit) const {
    const auto skipped = static_cast<std::int64_t>(
        std::min<std::size_t>(offset, std::numeric_limits<std::int32_t>::max()));
    in(tenant, [&](connection& link) {
        link.find(name_, filter, limit, {{"sort", document{{"_id", 1}}}, {"skip", skipped}}, visit);
    });
}

std::int64_t tenant_collection::count(const std::string& tenant, const document& filter) const {
    std::int64_t total = 0;
    in(tenant, [&](connection& link) {
        total = link.run({{"count", name_}, {"query", filter}})["n"].integer();
    });
    return total;
}

bool tenant_collection::write_one(connection& link, const char* command, const char* list,
                                  const document& statement) const {
    const auto reply = link.write({{command, name_}, {list, mongo::array().add(statement)}});
    if (const auto faults = reply["writeErrors"].fields(); !faults.empty()) {
        throw mongo::error("MongoDB: " + excerpt(faults.front().content["errmsg"].bytes(), 200));
    }
    return reply["n"].integer() > 0;
}

}  // namespace penstock::context
