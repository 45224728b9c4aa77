#include "context/store/tenant_databases.hpp"

#include "context/store/mongo/entity_indexes.hpp"
#include "context/store/mongo/tenants.hpp"
#include "context/store/stores.hpp"
#include "platform/store/mongo/cluster.hpp"

namespace penstock::context {
namespace {

class mongo_databases final : public tenant_databases {
public:
    explicit mongo_databases(std::shared_ptr<mongo::cluster> server) : server_(std::move(server)) {}

    std::vector<std::string> list() override {
        std::vector<std::string> tenants;
        server_->run([&](const mongo::connection& home) { tenants = list_tenants(home); });
        return tenants;
    }

    void index(const std::string& tenant) override {
        server_->run([&](const mongo::connection& home) {
            auto link = database_of(home, tenant);
            build_first_indexes(link);
        });
    }

private:
    std::shared_ptr<mongo::cluster> server_;
};

}  // namespace

std::shared_ptr<tenant_databases> open_mongo_databases(std::shared_ptr<mongo::cluster> server) {
    return std::make_shared<mongo_databases>(std::move(server));
}

}  // namespace penstock::context
