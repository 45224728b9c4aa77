#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "context/store/outbox.hpp"
#include "context/store/stores.hpp"
#include "tests/support/mongo.hpp"
#include "tests/support/temp_folder.hpp"

namespace penstock::testing {

/// Notification `id` of subscription `lane`, with a higher revision than any before it.
inline context::notification notice(const std::string& id, const std::string& subject = "room",
                                    const std::string& lane = "a") {
    return {.id = id,
            .lane = {"city", lane},
            .subject = subject,
            .revision = context::unique_now(),
            .to = {.url = "http://receiver.test/" + subject},
            .body = "about " + id};
}

/// Where an outbox is kept, `embedded` or `mongodb`. Each `open` is as that of another process.
class outbox_home {
public:
    explicit outbox_home(const std::string& kind) {
        if (kind == "mongodb") {
            database_ = std::make_unique<mongo_database>();
        }
    }

    std::shared_ptr<context::outbox> open() const {
        return database_ ? context::open_mongo_outbox(database_->connect())
                         : context::open_embedded_outbox(folder_.path() / "outbox.db");
    }

    mongo_database& database() const { return *database_; }

    /// As if their holders had died long enough ago.
    void expire_leases() const {
        const mongo::document past{{"$set", mongo::document{{"until", wall_time()}}}};
        const mongo::array statements{mongo::update_one({}, past).add("multi", true)};
        database_->run({{"update", "outbox.leases"}, {"updates", statements}});
    }

private:
    temp_folder folder_;
    std::unique_ptr<mongo_database> database_;
};

}  // namespace penstock::testing
