#pragma once

#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <tuple>
#include <vector>

#include "platform/queue/kafka/client.hpp"
#include "platform/queue/kafka/log_ids.hpp"

namespace penstock::kafka {

/// The planned topics, and what the brokers say about them. A thread keeps that fresh, and creates
/// a topic again that stays deleted. Safe to share between threads.
class catalog {
public:
    explicit catalog(const cluster& home);

    /// For requests that belong to no pipeline's group.
    const client& admin() const { return admin_; }
    log_ids& ids() { return ids_; }

    void prepare(const std::vector<topic_plan>& plans);

    /// Asks the broker. Throws queue_unavailable, also if the topic does not exist.
    std::int32_t refresh_partitions(const std::string& topic, deadline until);

    /// These do not block, and throw std::logic_error for a topic that was not prepared.
    void require(const std::string& topic) const { std::ignore = partitions(topic); }
    std::int32_t partitions(const std::string& topic) const;
    std::size_t size_limit(const std::string& topic) const;

    struct limit_range {
        std::size_t smallest = 0;
        std::size_t largest = 0;

        friend bool operator==(const limit_range&, const limit_range&) = default;
    };
    /// Over all topics.
    limit_range size_limits() const;

    /// Lets the thread end while the rest of the queue closes.
    void stop() { keeper_.request_stop(); }

private:
    struct entry {
        topic_plan plan;
        std::int32_t partitions = 0;
        std::size_t size_limit = 0;
    };

    const entry& find(const std::string& topic) const;
    std::vector<topic_plan> planned() const;
    void create(const topic_plan& plan, deadline until);
    /// Returns false if the topic does not exist.
    bool learn(const topic_plan& plan, deadline until);
    void keep(const std::stop_token& stop);

    client admin_;
    log_ids ids_{admin_};
    mutable std::mutex mutex_;
    std::map<std::string, entry> topics_;
    std::jthread keeper_;
};

}  // namespace penstock::kafka
