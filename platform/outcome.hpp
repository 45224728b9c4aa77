#pragma once

#include <cstdint>
#include <string>

#include "platform/executor.hpp"

namespace penstock {

/// How one attempt to do something with one record ended.
struct outcome {
    enum class kind : std::uint8_t {
        done,
        /// A fence refused it, because the target holds a newer version.
        superseded,
        /// It may work another time, but the record may also be the cause. Attempts are counted.
        retry,
        /// The other side is down or asks for a pause. The record is not to blame, so it waits
        /// for as long as that takes.
        unavailable,
        /// It will never work. The record becomes a dead letter.
        failed,
    };

    kind result = kind::done;
    std::string reason;
    /// The least time to wait before another attempt, if the other side has named one.
    duration retry_after{};

    bool ok() const { return result == kind::done; }

    static outcome superseded() { return {.result = kind::superseded}; }
    static outcome retry(std::string why) { return {kind::retry, std::move(why)}; }
    static outcome unavailable(std::string why) { return {kind::unavailable, std::move(why)}; }
    static outcome failed(std::string why) { return {kind::failed, std::move(why)}; }
};

}  // namespace penstock
