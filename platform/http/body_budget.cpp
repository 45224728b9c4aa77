#include "platform/http/body_budget.hpp"

#include <algorithm>

namespace penstock::http {

body_budget::body_budget(std::size_t total, std::size_t largest_body)
    : free_(total - std::min(total, largest_body)) {}

bool body_budget::try_grow(claim& held, std::size_t size) {
    const bool may_pass = waiting_.empty() || &held == borrower_;
    return size <= held.size || (may_pass && grant(held, size));
}

void body_budget::grow_later(claim& held, std::size_t size, callback<> granted) {
    waiting_.push_back({&held, size, std::move(granted)});
}

void body_budget::release(claim& held) {
    free_ += held.size;
    held.size = 0;
    if (&held == borrower_) {
        borrower_ = nullptr;
    }
    while (!waiting_.empty() && grant(*waiting_.front().held, waiting_.front().size)) {
        waiting_.front().granted();
        waiting_.pop_front();
    }
}

bool body_budget::grant(claim& held, std::size_t size) {
    if (&held == borrower_) {
        return true;
    }
    if (size - held.size <= free_) {
        free_ -= size - held.size;
        held.size = size;
        return true;
    }
    if (borrower_ == nullptr) {
        borrower_ = &held;
        return true;
    }
    return false;
}

}  // namespace penstock::http
