#include "platform/net/link_driver.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "record/errors.hpp"

namespace penstock {
namespace {

using std::chrono::steady_clock;

/// A link that has answered nothing for so long is dropped, once nobody waits for what it holds.
constexpr std::chrono::seconds stall_limit{5};

void end(parcel& item, const outcome& result) {
    if (item.done) {
        std::exchange(item.done, nullptr)(result);
    }
}

}  // namespace

void link_driver::step(std::list<parcel> more, const bell& wake, duration longest_wait) {
    for (const auto& each : more) {
        next_expiry_ = std::min(next_expiry_, each.deadline);
    }
    waiting_.splice(waiting_.end(), more);

    std::vector<broker_link::receipt> receipts;
    outcome verdict;
    try {
        if (!link_ && !waiting_.empty()) {
            link_ = open_();
            expire();
        }
        if (!link_) {
            return;
        }
        feed();
        wait(wake, longest_wait);
        link_->advance(receipts);
    } catch (const bad_input& fault) {
        verdict = outcome::failed(fault.what());
    } catch (const std::exception& fault) {
        verdict = outcome::unavailable(fault.what());
    }
    settle(receipts);
    if (!verdict.ok()) {
        drop_link(verdict);
        return;
    }
    expire();
    if (needs_new_link()) {
        under_way_.clear();
        link_.reset();
    }
}

bool link_driver::is_idle(duration limit) const {
    return waiting_.empty() && under_way_.empty() &&
           (!link_ || steady_clock::now() - last_progress_ >= limit);
}

void link_driver::feed() {
    for (; !waiting_.empty() && link_->has_room(); waiting_.pop_front()) {
        if (under_way_.empty()) {
            last_progress_ = steady_clock::now();
        }
        auto& next = waiting_.front();
        const auto ticket = next_ticket_++;
        if (const auto refusal = link_->publish(ticket, next.content); refusal.ok()) {
            under_way_.emplace(ticket, parcel{{}, next.deadline, std::move(next.done)});
        } else {
            end(next, refusal);
        }
    }
}

void link_driver::wait(const bell& wake, duration longest) const {
    const auto now = steady_clock::now();
    const auto span =
        std::chrono::ceil<duration>(std::clamp(next_expiry_, now, now + longest) - now);
    std::array watched{pollfd{.fd = wake.descriptor(), .events = POLLIN}, link_->interest()};
    poll(watched.data(), watched.size(), static_cast<int>(span.count()));
}

void link_driver::settle(const std::vector<broker_link::receipt>& receipts) {
    for (const auto& [ticket, result] : receipts) {
        if (auto entry = under_way_.extract(ticket)) {
            end(entry.mapped(), result);
        }
        last_progress_ = steady_clock::now();
    }
}

void link_driver::expire() {
    const auto now = steady_clock::now();
    if (now < next_expiry_) {
        return;
    }
    next_expiry_ = time_point::max();
    const auto silence = outcome::unavailable(link_->explain_silence());
    const auto check = [&](parcel& item) {
        if (item.deadline <= now) {
            end(item, silence);
        } else {
            next_expiry_ = std::min(next_expiry_, item.deadline);
        }
    };
    for (auto& [ticket, item] : under_way_) {
        check(item);
    }
    std::ranges::for_each(waiting_, check);
    waiting_.remove_if([](const auto& item) { return !item.done; });
}

bool link_driver::needs_new_link() const {
    const bool is_stalled =
        !under_way_.empty() && steady_clock::now() - last_progress_ > stall_limit;
    const auto is_awaited = [](const auto& entry) { return entry.second.done != nullptr; };
    return (is_stalled || link_->is_spent()) && std::ranges::none_of(under_way_, is_awaited);
}

void link_driver::drop_link(const outcome& verdict) {
    for (auto& [ticket, item] : std::exchange(under_way_, {})) {
        end(item, verdict);
    }
    for (auto& item : std::exchange(waiting_, {})) {
        end(item, verdict);
    }
    link_.reset();
}

}  // namespace penstock
