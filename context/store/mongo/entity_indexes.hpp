#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "context/store/bounds.hpp"
#include "platform/log.hpp"
#include "platform/store/mongo/connection.hpp"

namespace penstock::context {

struct entity_index {
    std::string name;
    mongo::document key;
    /// More of its definition, as `createIndexes` takes it.
    mongo::document options;
    /// It is made once the tenant has more entities than this.
    std::int64_t threshold = few_entities;
    /// It is one of those that users' queries name, of which there are up to `max_indexes`.
    bool is_of_values = false;
};

/// It has ties by creation, so it serves filters and sorting alike.
entity_index index_on(const std::string& path, int direction = 1);

/// For a new tenant: makes the indexes of creation, type and service path, which are cheap while it
/// is small. It leaves alone a database that has been dropped, or that has very many entities.
void build_first_indexes(mongo::connection& link);

/// Makes each missing index when a tenant first needs it, since each is a file of the server's and
/// most tenants stay small. Reads and writes are right without them, so a failure is only logged.
/// Any thread may call it.
class entity_indexes {
public:
    /// Whether all are there. It builds those that are due, unless another thread is at it.
    bool ensure(mongo::connection& link, const std::vector<entity_index>& wanted);

private:
    /// Someone may drop an index, so what is known of one does not last.
    struct finding {
        bool is_ready = false;
        time_point until;
    };

    /// Empty if nothing is known.
    std::optional<bool> recall(const std::string& name);
    bool build_once(mongo::connection& link, const entity_index& index, const std::string& name);

    std::mutex mutex_;
    /// By database and name.
    std::map<std::string, finding> findings_;
    log::throttle log_;
};

}  // namespace penstock::context
