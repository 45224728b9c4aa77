#pragma once

#include <filesystem>
#include <memory>

namespace penstock::mongo {
class cluster;
}

/// The back ends. Opening one on MongoDB connects to nothing.
namespace penstock::context {

class entity_store;
class outbox;
class provider_store;
class subscription_store;
class tenant_databases;

std::shared_ptr<entity_store> open_embedded_entities(const std::filesystem::path& file);
std::shared_ptr<subscription_store> open_embedded_subscriptions(const std::filesystem::path& file);
std::shared_ptr<provider_store> open_embedded_providers(const std::filesystem::path& file);
std::shared_ptr<outbox> open_embedded_outbox(const std::filesystem::path& file);

std::shared_ptr<entity_store> open_mongo_entities(std::shared_ptr<mongo::cluster> server);
std::shared_ptr<subscription_store> open_mongo_subscriptions(
    std::shared_ptr<mongo::cluster> server);
std::shared_ptr<provider_store> open_mongo_providers(const std::shared_ptr<mongo::cluster>& server);
std::shared_ptr<outbox> open_mongo_outbox(std::shared_ptr<mongo::cluster> server);
std::shared_ptr<tenant_databases> open_mongo_databases(std::shared_ptr<mongo::cluster> server);

/// Reads the format of each tenant's database, and writes nothing. Throws newer_format, or
/// mongo::error.
void check_mongo_formats(mongo::cluster& server);

}  // namespace penstock::context
