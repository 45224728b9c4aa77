#include "context/subscriptions/standing.hpp"

namespace penstock::context {

void merge(activity& total, const activity& news) {
    // Each side counts the failures since its own last success.
    const auto counted = [](const activity& own, const activity& other) {
        return own.last_failure >= other.last_success ? own.failures : 0;
    };
    total.failures = counted(total, news) + counted(news, total);
    total.sent += news.sent;
    total.last_notification = std::max(total.last_notification, news.last_notification);
    if (news.last_success > total.last_success) {
        total.last_success = news.last_success;
        total.last_success_code = news.last_success_code;
    }
    if (news.last_failure > total.last_failure) {
        total.last_failure = news.last_failure;
        total.last_failure_reason = news.last_failure_reason;
    }
}

}  // namespace penstock::context
