#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "platform/http/message.hpp"

namespace penstock::http {

/// Carries a streamed body from any thread to its connection, and bounds what waits in between.
/// Either side may outlive the other.
class outlet {
public:
    struct batch {
        std::string text;
        /// Nothing follows it.
        bool is_last = false;
    };

    /// `wake` is called, on the writer's thread, when there is something new to take. A piece of
    /// any size is accepted while nothing waits.
    outlet(std::size_t capacity, std::function<void()> wake)
        : capacity_(capacity), wake_(std::move(wake)) {}

    /// The writer's end.
    static std::shared_ptr<body_stream> writer_of(std::shared_ptr<outlet> target);

    batch take();
    /// Refuses further pieces. Those that were accepted can still be taken.
    void close();
    /// Whether it was closed because a piece did not fit.
    bool has_overflowed() const;

private:
    class writer;

    bool put(std::string piece);

    std::size_t capacity_;
    std::function<void()> wake_;
    mutable std::mutex mutex_;
    std::string waiting_;
    bool is_closed_ = false;
    bool has_overflowed_ = false;
};

}  // namespace penstock::http
