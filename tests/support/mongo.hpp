#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "platform/store/mongo/bulk.hpp"
#include "platform/store/mongo/cluster.hpp"
#include "platform/store/mongo/stamp.hpp"
#include "tests/support/http.hpp"

namespace penstock::testing {

/// MONGODB_URI with more options.
inline std::string mongodb_uri(std::string_view options) {
    const char* given = std::getenv("MONGODB_URI");
    if (given == nullptr) {
        throw std::logic_error("MONGODB_URI is not set; run: eval \"$(scripts/services up)\"");
    }
    std::string uri = given;
    if (uri.find('/', uri.find("//") + 2) == std::string::npos) {
        uri += '/';
    }
    return fmt::format("{}{}{}", uri, uri.find('?') == std::string::npos ? '?' : '&', options);
}

/// A new database on the real server, which goes away with the test.
class mongo_database {
public:
    mongo_database() = default;
    mongo_database(const mongo_database&) = delete;
    mongo_database& operator=(const mongo_database&) = delete;
    ~mongo_database() {
        try {
            if (fault_turn_) {
                set_faults("off", {});
            }
            run({{"dropDatabase", 1}});
        } catch (const std::exception& fault) {
            ADD_FAILURE() << fault.what();
        }
    }

    const std::string& name() const { return name_; }
    /// The application's name lets `fail` aim at these clients alone.
    std::string uri() const { return mongodb_uri("appName=" + name_); }

    /// Another client, as another process would have.
    std::shared_ptr<mongo::cluster> connect(std::string_view more_options = "") const {
        return std::make_shared<mongo::cluster>(
            mongo::options{uri().append(more_options), name_, 4});
    }

    mongo::document run(const mongo::document& command) { return run_on(own_, command); }
    /// For a command that is about the whole server.
    mongo::document run_as_admin(const mongo::document& command) { return run_on(admin_, command); }

    /// In the order of their ids.
    std::vector<mongo::document> find(const std::string& collection,
                                      const mongo::document& filter = {}) {
        std::vector<mongo::document> all;
        own_.run([&](mongo::connection& link) {
            link.find(collection, filter, SIZE_MAX, {{"sort", mongo::document{{"_id", 1}}}},
                      [&](mongo::value found) { all.push_back(mongo::document::of(found)); });
        });
        return all;
    }

    /// Makes a client's `command` go wrong, by default once. `how` and `when` are the data and the
    /// mode of the fail point `failCommand`.
    void fail(std::string_view command, mongo::document how,
              const mongo::document& when = {{"times", 1}}) {
        if (!fault_turn_) {
            fault_turn_ = wait_for_fault_turn();
        }
        set_faults(when, how.add("failCommands", mongo::array{command}).add("appName", name_));
    }

private:
    /// A server has one such fail point, and test programs run side by side.
    static file_descriptor wait_for_fault_turn() {
        const auto path = std::filesystem::temp_directory_path() /
                          fmt::format("penstock-test-faults-{}.lock", getuid());
        file_descriptor lock(open(path.c_str(), O_RDONLY | O_CREAT | O_CLOEXEC, 0600));
        if (flock(lock.get(), LOCK_EX) != 0) {
            throw std::system_error(errno, std::generic_category(), path);
        }
        return lock;
    }

    static mongo::document run_on(mongo::cluster& client, const mongo::document& command) {
        mongo::document reply;
        client.run([&](mongo::connection& link) { reply = link.run(command); });
        return reply;
    }

    void set_faults(mongo::value mode, const mongo::document& how) {
        run_as_admin({{"configureFailPoint", "failCommand"}, {"mode", mode}, {"data", how}});
    }

    std::string name_ = fmt::format("penstock_test_{}", mongo::new_stamp());
    mongo::cluster own_{{mongodb_uri("appName=tests"), name_, 1}};
    mongo::cluster admin_{{mongodb_uri("appName=tests"), "admin", 1}};
    std::optional<file_descriptor> fault_turn_;
};

/// A port that is held, and refuses connections.
struct absent_mongodb {
    raw_socket holder;
    std::uint16_t port = holder.bind_any_port();

    std::string uri(int patience_ms = 100) const {
        return fmt::format("mongodb://127.0.0.1:{}/?serverSelectionTimeoutMS={}", port,
                           patience_ms);
    }
};

/// Whether `holds` comes true in time. The server removes what has expired without telling.
template <typename Condition>
bool eventually(Condition holds) {
    // A server that was not set up for tests looks once a minute.
    const auto deadline = std::chrono::steady_clock::now() + 2 * test_patience;
    while (!holds()) {
        if (std::chrono::steady_clock::now() > deadline) {
            return false;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
    return true;
}

}  // namespace penstock::testing
