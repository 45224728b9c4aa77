#include "context/providers/caller.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "context/ngsi/correlator.hpp"
#include "context/ngsi/syntax.hpp"
#include "context/subscriptions/form/headers.hpp"
#include "platform/http/client.hpp"

namespace penstock::context {
namespace {

constexpr int loop_detected = 508;
constexpr std::size_t most_hops = 8;
/// A broker of another make drops the header that names the hops, but keeps the correlator.
constexpr std::size_t most_repeats = 32;
constexpr std::size_t most_under_way = 4096;
constexpr std::size_t largest_reply = 16UL << 20U;

provider_fault loop(bool is_harmless) {
    return {"the registrations of the brokers form a loop", true, is_harmless};
}

provider_reply reply_of(http::call_result result) {
    const int status = result.reply.status;
    if (!result.transport.ok()) {
        return {provider_fault{std::move(result.transport.reason)}};
    }
    const bool has_warning = http::find_header(result.reply.headers, warning_header).has_value();
    if (status == loop_detected) {
        return {loop(!has_warning)};
    }
    if (status / 100 != 2) {
        return {provider_fault{fmt::format("it answered {}", status)}};
    }
    return {.body = std::move(result.reply.body), .is_partial = has_warning};
}

}  // namespace

caller::caller(const destination_policy& policy)
    : policy_(std::make_shared<const destination_policy>(policy)), name_(new_correlator()) {}

/// A `done` that is running may send again, so it is waited for while the client is still there.
caller::~caller() {
    threads_.stop();
}

void caller::send(const requester& from, provider_call next, callback<provider_reply> done) {
    const auto identity = std::hash<std::string>()(fmt::format(
        "{} {} {} {} {}", from.tenant, from.correlator, next.url, next.service_path, next.body));
    if (auto fault = enter(from, identity)) {
        post([done = std::move(done), fault = std::move(fault)]() mutable { done({fault}); });
        return;
    }
    const auto left = std::chrono::ceil<duration>(next.deadline - std::chrono::steady_clock::now());
    const auto via = from.via.empty() ? name_ : from.via + "," + name_;
    http::call request{.address = {std::move(next.url)},
                       .headers = filled_headers({{header_names::content_type, "application/json"},
                                                  {header_names::accept, "application/json"},
                                                  {header_names::tenant, from.tenant},
                                                  {header_names::service_path, next.service_path},
                                                  {header_names::correlator, from.correlator},
                                                  {header_names::auth_token, from.auth_token},
                                                  {via_header, via}}),
                       .body = std::move(next.body),
                       .timeout = std::max(left, duration(1)),
                       .max_reply_size = largest_reply};
    client_->send(std::move(request),
                  [this, identity, done = std::move(done)](http::call_result result) mutable {
                      leave(identity);
                      post([done = std::move(done), reply = reply_of(std::move(result))]() mutable {
                          done(std::move(reply));
                      });
                  });
}

std::optional<provider_fault> caller::enter(const requester& from, std::size_t identity) {
    const auto hops = split(from.via, ',');
    if (std::ranges::count(hops, name_) > 0) {
        return loop(true);
    }
    if (hops.size() >= most_hops) {
        return provider_fault{
            fmt::format("the request has passed {} brokers, which is taken for a loop", most_hops),
            true};
    }
    try {
        std::call_once(client_started_,
                       [this] { client_ = std::make_unique<http::client>(policy_); });
    } catch (const std::runtime_error& fault) {
        return provider_fault{fault.what()};
    }
    const std::scoped_lock lock(mutex_);
    if (under_way_.size() >= most_under_way) {
        return provider_fault{
            fmt::format("it was not asked, as {} calls are under way", most_under_way)};
    }
    // A loop that branches would take up each place that comes free, so all have to end first.
    auto& same = under_way_[identity];
    same.is_loop = same.is_loop || same.count >= most_repeats;
    if (same.is_loop) {
        return provider_fault{
            fmt::format("{} equal calls have one Fiware-Correlator, which is taken for a loop",
                        most_repeats),
            true};
    }
    ++same.count;
    return std::nullopt;
}

void caller::leave(std::size_t identity) {
    const std::scoped_lock lock(mutex_);
    if (--under_way_.at(identity).count == 0) {
        under_way_.erase(identity);
    }
}

}  // namespace penstock::context
