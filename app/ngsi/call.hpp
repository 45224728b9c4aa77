#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "context/model/errors.hpp"
#include "platform/executor.hpp"
#include "platform/http/message.hpp"
#include "record/json_view.hpp"

namespace penstock::context {
class broker;
struct requester;
struct subscription_key;
}  // namespace penstock::context

namespace penstock::ngsi {

struct paging {
    std::size_t offset = 0;
    std::size_t limit = 20;
};

/// Makes the answer that tells of a refusal.
using explanation = http::response (*)(const context::refusal&);

/// NGSIv2's.
http::response response_for(const context::refusal& cause);

/// One request to an NGSI route, and the way to answer it. What reads a part of the request throws
/// bad_input or a refusal.
class call {
public:
    call(context::broker& subject, http::request request, callback<http::response> respond);

    /// Checks what all routes share: the URL's parameters and the FIWARE headers.
    void read_envelope();

    context::broker& broker() const { return broker_; }
    const http::request& request() const { return request_; }
    const std::string& tenant() const { return tenant_; }
    const std::string& correlator() const { return correlator_; }
    context::requester requester() const;
    /// That of the subscription or registration whose id is the first argument.
    context::subscription_key key_in_path() const;
    /// These are empty if it was not given.
    std::string header(std::string_view name) const;
    std::string parameter(std::string_view name) const;
    std::vector<std::string> list(std::string_view name) const;

    bool has_option(std::string_view name) const;
    paging page() const;

    /// The service paths of a query.
    std::vector<std::string> scopes() const;
    /// That of a subscription.
    std::string scope() const;
    /// That of an update or a registration.
    std::string service_path() const;

    /// The media type of the body, in lower case.
    std::string content_type() const;
    json_view json_body() const;

    /// What comes from records may have any name, so a name in the URL is only bad if nothing has
    /// it. Then this gives 400, and otherwise 404.
    context::refusal not_found(const std::string& cause) const;
    /// The same where the entity exists.
    context::refusal attribute_not_found(const std::string& cause) const;

    /// The first call counts.
    void answer(http::response reply);
    void answer_json(std::string json) { answer(http::json_response(200, std::move(json))); }
    /// With the total, if the request asks for it.
    void answer_list(std::string json, std::int64_t total);
    void refuse(const context::refusal& cause);
    /// Runs `work`, and refuses for what that throws.
    void attempt(const std::function<void()>& work);

    /// The parts of the path that the route leaves open, such as an entity's id.
    std::vector<std::string> arguments;
    /// Added to the answer, whatever it is.
    std::vector<penstock::header> reply_headers;
    explanation explain = response_for;

private:
    context::broker& broker_;
    http::request request_;
    callback<http::response> respond_;
    std::string correlator_;
    std::string tenant_;
    std::vector<std::string> service_paths_;
    std::vector<std::string> options_;
};

using call_ptr = std::shared_ptr<call>;

/// Which of `offered` an Accept header likes best; of equals, the one that it names first.
std::optional<std::string_view> negotiate(std::string_view accept,
                                          std::initializer_list<std::string_view> offered);

context::refusal unavailable(const std::string& cause);
context::refusal loop_detected(const std::string& cause);

}  // namespace penstock::ngsi
