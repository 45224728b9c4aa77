#include "app/ngsi/call.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "context/model/entity.hpp"
#include "context/ngsi/correlator.hpp"
#include "context/ngsi/entity_reader.hpp"
#include "context/ngsi/syntax.hpp"
#include "context/providers/caller.hpp"
#include "context/subscriptions/standing.hpp"
#include "record/json_check.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock::ngsi {
namespace {

using context::refusal;
using context::split;

/// In a batch, a metadatum's value lies six levels down.
constexpr std::size_t deepest_body = context::deepest_value + 6;
constexpr std::size_t longest_correlator = 1024;
constexpr std::int64_t largest_page = 1000;

/// A route ignores those that mean nothing to it.
constexpr std::array<std::string_view, 15> known_options{
    "append",         "count",     "dateCreated",         "dateModified", "flowControl",
    "forcedUpdate",   "keyValues", "initialNotification", "noAttrDetail", "normalized",
    "skipForwarding", "unique",    "overrideMetadata",    "upsert",       "values"};

void check_parameter(const std::string& name, const std::string& value) {
    context::check_text(name, "the name of a parameter");
    const auto what = fmt::format("the parameter `{}`", excerpt(name));
    if (value.empty()) {
        throw bad_input(what + " has no value");
    }
    if (name == "georel" || name == "coords" || name == "geometry") {
        context::check_text(value, what, ";");
    } else if (name != "q" && name != "mq" && name != "idPattern" && name != "typePattern") {
        context::check_text(value, what);
    }
}

std::size_t read_count(const std::string& text, std::string_view name, std::int64_t highest) {
    const auto value = parse_integer(text);
    if (!value || *value < 0 || *value > highest) {
        throw bad_input(fmt::format("{} must be a whole number from 0 to {}, not `{}`", name,
                                    highest, excerpt(text)));
    }
    return static_cast<std::size_t>(*value);
}

/// The `q` of one entry of an Accept header.
double weight_of(const std::vector<std::string_view>& parts) {
    for (const auto each : parts) {
        if (const auto part = trim(each); part.starts_with("q=")) {
            try {
                return check_json(part.substr(2)).to_double().value_or(1);
            } catch (const bad_input&) {
                throw bad_input(
                    fmt::format("`{}` in the header Accept is no weight", excerpt(part)));
            }
        }
    }
    return 1;
}

refusal refusal_of_unknown(std::vector<std::string> names, const std::string& cause) {
    try {
        for (auto& each : names) {
            // The ids of records are often paths, and one that is gone is no fault of the request.
            std::ranges::replace(each, '/', '_');
            context::check_identifier(each, "the name");
        }
    } catch (const bad_input& fault) {
        return {400, "BadRequest", fmt::format("{}; {}", cause, fault.what())};
    }
    return context::not_found(cause);
}

}  // namespace

call::call(context::broker& subject, http::request request, callback<http::response> respond)
    : broker_(subject), request_(std::move(request)), respond_(std::move(respond)) {
    // A notification's correlator is that of its update, with its own number after a semicolon.
    const auto given = header("Fiware-Correlator");
    const auto root = trim(split(given, ';').front());
    const bool is_usable = !root.empty() && root.size() <= longest_correlator &&
                           std::ranges::all_of(root, absl::ascii_isprint);
    correlator_ = is_usable ? std::string(root) : context::new_correlator();
    reply_headers.push_back({"Fiware-Correlator", correlator_});
}

void call::read_envelope() {
    tenant_ = context::read_tenant(header("Fiware-Service"));
    if (const auto paths = header("Fiware-ServicePath"); !paths.empty()) {
        service_paths_ = context::read_service_paths(paths);
    }
    for (const auto& [name, value] : request_.query) {
        check_parameter(name, value);
    }
    static_cast<void>(page());
    options_ = list("options");
    for (const auto& each : options_) {
        if (std::ranges::find(known_options, each) == known_options.end()) {
            throw bad_input(fmt::format("there is no option `{}`; the options are {}",
                                        excerpt(each), fmt::join(known_options, ", ")));
        }
    }
    const std::array forms{has_option("keyValues"), has_option("values"), has_option("unique")};
    if (std::ranges::count(forms, true) > 1) {
        throw bad_input("the options keyValues, values and unique exclude each other");
    }
}

context::requester call::requester() const {
    return {tenant_, correlator_, header("X-Auth-Token"), header(context::via_header)};
}

context::subscription_key call::key_in_path() const {
    return {tenant_, arguments.front()};
}

std::string call::header(std::string_view name) const {
    return std::string(http::find_header(request_.headers, name).value_or(""));
}

std::string call::parameter(std::string_view name) const {
    const auto found = request_.query.find(name);
    return found == request_.query.end() ? "" : found->second;
}

std::vector<std::string> call::list(std::string_view name) const {
    const auto text = parameter(name);
    const auto parts = text.empty() ? std::vector<std::string_view>() : split(text, ',');
    return {parts.begin(), parts.end()};
}

bool call::has_option(std::string_view name) const {
    return context::has_name(options_, name);
}

paging call::page() const {
    paging result;
    if (const auto text = parameter("offset"); !text.empty()) {
        result.offset = read_count(text, "offset", std::numeric_limits<std::int32_t>::max());
    }
    if (const auto text = parameter("limit"); !text.empty()) {
        result.limit = read_count(text, "limit", largest_page);
    }
    return result;
}

std::vector<std::string> call::scopes() const {
    return service_paths_.empty() ? std::vector<std::string>{"/#"} : service_paths_;
}

std::string call::scope() const {
    if (service_paths_.size() > 1) {
        throw bad_input("only a query may have several service paths");
    }
    return scopes().front();
}

std::string call::service_path() const {
    auto path = service_paths_.empty() ? "/" : scope();
    if (path.ends_with('#')) {
        throw bad_input("the service path of an update or a registration cannot end in #");
    }
    return path;
}

std::string call::content_type() const {
    const auto given = header("Content-Type");
    return absl::AsciiStrToLower(std::string(trim(split(given, ';').front())));
}

json_view call::json_body() const {
    if (content_type() != "application/json") {
        throw refusal(415, "UnsupportedMediaType", "the Content-Type must be application/json");
    }
    try {
        const auto body = check_json(request_.body);
        if (body.depth() > deepest_body) {
            throw bad_input(
                fmt::format("a value may nest up to {} levels", context::deepest_value));
        }
        return body;
    } catch (const bad_input& fault) {
        throw refusal(400, "ParseError", fmt::format("the body cannot be read: {}", fault.what()));
    }
}

void call::answer(http::response reply) {
    if (respond_) {
        reply.headers.insert(reply.headers.end(), reply_headers.begin(), reply_headers.end());
        std::exchange(respond_, nullptr)(std::move(reply));
    }
}

void call::answer_list(std::string json, std::int64_t total) {
    if (has_option("count")) {
        reply_headers.push_back({"Fiware-Total-Count", std::to_string(total)});
    }
    answer_json(std::move(json));
}

void call::refuse(const refusal& cause) {
    if (cause.status() == 503) {
        reply_headers.push_back({"Retry-After", "1"});
    }
    answer(explain(cause));
}

refusal call::not_found(const std::string& cause) const {
    auto names = list("type");
    names.insert(names.end(), arguments.begin(), arguments.end());
    return refusal_of_unknown(std::move(names), cause);
}

refusal call::attribute_not_found(const std::string& cause) const {
    return refusal_of_unknown({arguments.at(1)}, cause);
}

void call::attempt(const std::function<void()>& work) {
    try {
        work();
    } catch (const refusal& fault) {
        refuse(fault);
    } catch (const bad_input& fault) {
        refuse({400, "BadRequest", fault.what()});
    } catch (const std::runtime_error& fault) {
        refuse(unavailable(fault.what()));
    } catch (const std::exception& fault) {
        refuse({500, "InternalServerError", fault.what()});
    }
}

std::optional<std::string_view> negotiate(std::string_view accept,
                                          std::initializer_list<std::string_view> offered) {
    std::optional<std::string_view> best;
    double best_weight = 0;
    for (const auto entry : split(trim(accept).empty() ? "*/*" : accept, ',')) {
        const auto parts = split(entry, ';');
        const auto range = absl::AsciiStrToLower(std::string(trim(parts.front())));
        const auto* const fitting = std::ranges::find_if(offered, [&](std::string_view type) {
            return range == "*/*" || range == type ||
                   (range.ends_with("/*") && type.starts_with(range.substr(0, range.size() - 1)));
        });
        if (const auto weight = weight_of(parts);
            fitting != offered.end() && weight > best_weight) {
            best = *fitting;
            best_weight = weight;
        }
    }
    return best;
}

http::response response_for(const refusal& cause) {
    return http::json_response(cause.status(), json_object_writer()
                                                   .add("error", cause.code())
                                                   .add("description", excerpt(cause.what(), 2000))
                                                   .finish());
}

refusal unavailable(const std::string& cause) {
    return {503, "ServiceUnavailable", cause};
}

refusal loop_detected(const std::string& cause) {
    return {508, "LoopDetected", cause};
}

}  // namespace penstock::ngsi
