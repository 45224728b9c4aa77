#pragma once

#include <mutex>
#include <string>

#include "platform/log.hpp"
#include "platform/store/mongo/connection.hpp"

namespace penstock::mongo {

/// An index on a date, which is created on first use, so that starting needs no server. Writes
/// are right without it, so a failure is logged and tried again, and holds up nothing.
class lazy_index {
public:
    enum class purpose : std::uint8_t {
        lookup,
        /// The server removes a document once its date has passed. One without a date stays.
        expiry,
    };

    lazy_index(std::string collection, std::string path, purpose use)
        : collection_(std::move(collection)), path_(std::move(path)), use_(use) {}

    /// Any thread may call it. It does not wait for another's attempt.
    void ensure(connection& link);

private:
    std::string collection_;
    std::string path_;
    purpose use_;
    std::mutex mutex_;
    time_point next_attempt_;
    log::throttle log_;
};

}  // namespace penstock::mongo
