#pragma once

#include <cstddef>
#include <list>

#include "platform/executor.hpp"

namespace penstock::http {

/// Bounds the memory that a server's request bodies take together.
///
/// Bodies are charged as they arrive, so a client that announces much and sends little holds
/// little. Half-read bodies could then fill the budget and wait for each other for ever, so room
/// for one whole body is kept in reserve, and lent to one request at a time.
class body_budget {
public:
    /// What one request holds. It must stay in place until it is released.
    struct claim {
        std::size_t size = 0;
    };

    body_budget(std::size_t total, std::size_t largest_body);

    /// Raises a claim to `size`, or returns false if there is no room.
    bool try_grow(claim& held, std::size_t size);
    /// Raises it when there is room, and then calls `granted`, which must not use the budget.
    void grow_later(claim& held, std::size_t size, callback<> granted);
    /// Not for a claim that is waiting to grow.
    void release(claim& held);

private:
    struct waiter {
        claim* held;
        std::size_t size;
        callback<> granted;
    };

    bool grant(claim& held, std::size_t size);

    /// Outside the reserve.
    std::size_t free_;
    const claim* borrower_ = nullptr;
    std::list<waiter> waiting_;
};

}  // namespace penstock::http
