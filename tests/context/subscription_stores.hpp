#pragma once

#include <memory>
#include <optional>
#include <string>

#include <fmt/core.h>

#include "context/store/stores.hpp"
#include "context/store/subscription_store.hpp"
#include "context/subscriptions/subscription.hpp"
#include "record/json_check.hpp"
#include "tests/support/mongo.hpp"
#include "tests/support/temp_folder.hpp"

namespace penstock::testing {

/// A database on the real MongoDB, with those of the tenants that the tests use.
class tenant_databases : public mongo_database {
public:
    tenant_databases() = default;
    tenant_databases(const tenant_databases&) = delete;
    tenant_databases& operator=(const tenant_databases&) = delete;
    ~tenant_databases() {
        EXPECT_NO_THROW(connect()->run([&](mongo::connection& link) {
            link.in(name() + "-acme").run({{"dropDatabase", 1}});
        }));
    }
};

/// Where subscriptions are kept. Each store that it opens is as that of another process.
class subscription_home {
public:
    explicit subscription_home(const std::string& back_end) {
        if (back_end == "mongodb") {
            database_.emplace();
        }
    }

    std::shared_ptr<context::subscription_store> open() const {
        return database_
                   ? context::open_mongo_subscriptions(database_->connect())
                   : context::open_embedded_subscriptions(folder_.path() / "subscriptions.db");
    }

private:
    temp_folder folder_;
    std::optional<tenant_databases> database_;
};

inline std::string definition_of(std::string_view body) {
    return context::read_subscription(check_json(body)).definition;
}

/// The body of a subscription to one entity. `more` is further members, each with a comma before
/// it.
inline std::string watching(std::string_view id, std::string_view more = "",
                            std::string_view more_notification = "") {
    return fmt::format(R"({{"subject":{{"entities":[{{"id":"{}"}}]}},)"
                       R"("notification":{{"http":{{"url":"http://receiver.example/"}}{}}}{}}})",
                       id, more_notification, more);
}

}  // namespace penstock::testing
