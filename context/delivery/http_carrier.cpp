#include "context/delivery/http_carrier.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "platform/net/endpoint.hpp"

namespace penstock::context {
namespace {

using std::chrono::steady_clock;

/// The reason has nothing of the reply but its status, or a subscription would be a way to read
/// from any server that this process can reach.
attempt attempt_of(const http::call_result& result) {
    if (!result.transport.ok()) {
        return {result.transport};
    }
    const int status = result.reply.status;
    if (status / 100 == 2) {
        return {{}, status};
    }
    auto reason = fmt::format("the receiver answered {}{}", status,
                              status / 100 == 3 ? ", and redirects are not followed" : "");
    if (status == 408 || status == 429 || status / 100 == 5) {
        return {{outcome::kind::retry, std::move(reason), http::pause_asked_by(result.reply)},
                status};
    }
    return {outcome::failed(std::move(reason)), status};
}

}  // namespace

void http_carrier::send(const notification& item, callback<attempt> done) {
    http::call request{.method = item.to.method,
                       .address = http::url::parse(item.to.url),
                       .headers = item.headers,
                       .body = item.body,
                       .max_reply_size = 0,
                       .cut_long_reply = true,
                       .has_usual_headers = false};
    std::string name(authorities_of(item.to.url).front());
    absl::AsciiStrToLower(&name);

    const std::scoped_lock lock(mutex_);
    const auto host = hosts_.try_emplace(std::move(name)).first;
    host->second.waiting.emplace(steady_clock::now() + item.to.timeout,
                                 waiting_call{std::move(request), std::move(done)});
    start_waiting(host);
}

void http_carrier::start_waiting(host_map::iterator host) {
    auto& [running, waiting] = host->second;
    const auto now = steady_clock::now();
    waiting.erase(waiting.begin(), waiting.upper_bound(now));
    for (; running < calls_per_host && !waiting.empty(); ++running) {
        auto next = waiting.extract(waiting.begin());
        auto& [request, done] = next.mapped();
        request.timeout = std::chrono::ceil<duration>(next.key() - now);
        client_.send(std::move(request),
                     [this, host, end = std::move(done)](const http::call_result& result) mutable {
                         end(attempt_of(result));
                         const std::scoped_lock lock(mutex_);
                         --host->second.running;
                         start_waiting(host);
                     });
    }
    if (running == 0) {
        hosts_.erase(host);
    }
}

}  // namespace penstock::context
