#include "app/api.hpp"

#include <thread>

#include "app/console/route.hpp"
#include "app/pipelines_json.hpp"
#include "app/resend_route.hpp"
#include "app/route_support.hpp"
#include "app/search_json.hpp"
#include "app/trace/route.hpp"
#include "record/json_edit.hpp"
#include "record/json_splitter.hpp"
#include "record/record_json.hpp"
#include "record/text.hpp"
#include "stages/search/index_reader.hpp"

namespace penstock {
namespace {

constexpr std::string_view search_prefix = "/api/search/";
/// A record takes some hundred bytes of memory, however few it took in the request.
constexpr std::int64_t most_records_a_request = 100'000;
constexpr std::size_t longest_source = 1000;

/// The request is valid, but more than one answer may cover.
class too_many_records : public std::runtime_error {
public:
    too_many_records()
        : runtime_error(fmt::format("a request may have up to {} records; send them in parts",
                                    most_records_a_request)) {}
};

http::response refusal(const bad_line& fault) {
    return http::json_response(
        400, json_object_writer().add("error", fault.what()).add("line", fault.line()).finish());
}

/// The answer to the exception in flight.
http::response explain_exception() {
    try {
        throw;
    } catch (const bad_line& fault) {
        return refusal(fault);
    } catch (const bad_input& fault) {
        return http::error_response(400, fault.what());
    } catch (const too_many_records& fault) {
        return http::error_response(413, fault.what());
    } catch (const search::unknown_index& fault) {
        return http::error_response(404, fault.what());
    } catch (const queue_unavailable& fault) {
        return try_later(503, fault.what());
    } catch (const std::exception& fault) {
        return http::error_response(500, fault.what());
    }
}

template <typename Work>
void answer_on(executor& threads, callback<http::response> respond, Work work) {
    threads.post([respond = std::move(respond), work = std::move(work)]() mutable {
        try {
            work(respond);
        } catch (...) {
            respond(explain_exception());
        }
    });
}

http::response reload_response(const reload_result& result) {
    if (!result.error.empty()) {
        return http::error_response(400, result.error + "; the old configuration stays");
    }
    json_array_writer changes;
    for (const auto& each : result.changes) {
        changes.add(json_view(json_string(each)));
    }
    return http::json_response(
        200, json_object_writer().add("changes", json_view(changes.finish())).finish());
}

/// The one method that a path takes, or nothing if there is no such route.
std::string_view method_of(std::string_view path) {
    if (path == "/api/records" || path == "/api/reset" || path == "/api/reload" ||
        path == "/api/resend") {
        return "POST";
    }
    const bool known = path == "/api/status" || path == "/api/changes" || path == "/healthz" ||
                       path == "/readyz" || path == "/metrics" || path == "/api/trace" ||
                       path == "/api/pipelines" || path == "/api/indexes" ||
                       path.starts_with(search_prefix) || console::serves(path);
    return known ? "GET" : dead_letter_routes::method_of(path);
}

}  // namespace

api::api(service& subject, monitor& watch, reloader& reloads)
    : service_(subject), monitor_(watch), reloader_(reloads), ngsi_(subject.broker(), [this] {
          const bool is_ready = service_.is_connected() && !service_.is_stopping();
          return is_ready ? "" : monitor_.why_not_ready();
      }) {}

api::~api() {
    const std::scoped_lock lock(lifeline_->mutex);
    lifeline_->is_cut = true;
}

void api::handle(http::request request, callback<http::response> respond) {
    if (ngsi::api::serves(request.path)) {
        ngsi_.handle(std::move(request), std::move(respond));
        return;
    }
    const auto path = request.path;
    const std::string method(method_of(path));
    if (method.empty()) {
        respond(http::error_response(
            404, fmt::format("there is no route {}; the routes are /api/records, /api/status, "
                             "/api/pipelines, /api/indexes, /api/search/INDEX, /api/dead-letters, "
                             "/api/changes, /api/trace, /api/reload, /api/resend, /api/reset, "
                             "/metrics, /healthz, /readyz, /version, those below /v2 and /v1, "
                             "and the console at /",
                             excerpt(path))));
    } else if (method != (request.method == "HEAD" ? "GET" : request.method)) {
        auto response =
            http::error_response(405, fmt::format("{} takes {}", excerpt(path), method));
        response.headers.push_back({"Allow", method});
        respond(std::move(response));
    } else if (path == "/healthz") {
        respond(http::json_response(200, R"({"alive":true})"));
    } else if (path == "/readyz") {
        respond(readiness());
    } else if (path == "/api/status") {
        monitor_.ask([respond = std::move(respond)](const status& taken) mutable {
            respond(http::json_response(200, to_json(taken)));
        });
    } else if (path == "/api/pipelines") {
        respond(http::json_response(200, pipelines_json(service_)));
    } else if (path == "/metrics") {
        metrics_.handle(std::move(respond));
    } else if (path == "/api/reload") {
        reloader_.reload([respond = std::move(respond)](const reload_result& result) mutable {
            respond(reload_response(result));
        });
    } else if (path == "/api/trace") {
        answer_on(tracer_, std::move(respond), [this, own = std::move(request)](auto& reply) {
            expect_ready();
            reply(trace::answer(service_, own));
        });
    } else if (path == "/api/changes") {
        changes_.handle(std::move(request), std::move(respond));
    } else if (path == "/api/records") {
        answer_on(pushers_, metrics_.count_push(std::move(respond)),
                  [this, own = std::move(request)](auto& reply) { post_records(own, reply); });
    } else if (path == "/api/reset") {
        answer_on(readers_, std::move(respond),
                  [this, own = std::move(request)](auto& reply) { reply(reset(own)); });
    } else if (path == "/api/resend") {
        answer_on(readers_, std::move(respond), [this, own = std::move(request)](auto& reply) {
            expect_ready();
            reply(answer_resend(service_.agents(), own));
        });
    } else if (path.starts_with(search_prefix)) {
        answer_on(readers_, std::move(respond),
                  [this, own = std::move(request)](auto& reply) { reply(search(own)); });
    } else if (path == "/api/indexes") {
        answer_on(readers_, std::move(respond), [this](auto& reply) {
            reply(http::json_response(200, indexes_json(service_.settings().data_dir)));
        });
    } else if (console::serves(path)) {
        respond(console::answer(path));
    } else {
        dead_letters_.handle(std::move(request), std::move(respond));
    }
}

http::response api::explain(std::string_view path, int status, std::string_view cause) {
    return ngsi::api::serves(path) ? ngsi::api::explain(path, status, cause)
                                   : http::error_response(status, cause);
}

void api::expect_ready() const {
    if (!service_.is_connected() || service_.is_stopping()) {
        throw queue_unavailable(monitor_.why_not_ready());
    }
}

void api::post_records(const http::request& request, callback<http::response>& respond) {
    expect_ready();
    if (http::find_header(request.headers, "Content-Encoding").value_or("identity") != "identity") {
        respond(http::error_response(
            415, "a Content-Encoding is not supported; send the JSON uncompressed"));
        return;
    }
    if (const auto options = text_parameter(request, "options");
        !options.empty() && options != "flowControl") {
        throw bad_input(
            fmt::format(R"(the one option is flowControl, not "{}")", excerpt(options)));
    }
    auto& door = service_.door();
    routed_batch batch;
    json_splitter splitter(request.body.size(), [&](const json_piece& piece) {
        piece.read([&](json_view value) { door.add(batch, record_from_json(value)); });
        if (batch.records > most_records_a_request) {
            throw too_many_records();
        }
    });
    splitter.feed(request.body);
    splitter.finish();
    if (trim(request.body).empty()) {
        throw bad_line(1, "the body is empty; send a record, an array of them, or JSON lines");
    }
    if (const auto reason = door.objection(batch)) {
        respond(try_later(429, *reason));
        return;
    }
    const auto count = batch.records;
    respond = under_flow_control(request, batch, std::move(respond));
    door.publish(std::move(batch), [count,
                                    respond = std::move(respond)](const outcome& result) mutable {
        if (result.ok()) {
            respond(http::json_response(202, json_object_writer().add("accepted", count).finish()));
        } else if (result.result == outcome::kind::failed) {
            respond(http::error_response(500, "the queue refused a record: " + result.reason));
        } else {
            respond(try_later(503,
                              "the records may not be durable; send them again: " + result.reason));
        }
    });
}

callback<http::response> api::under_flow_control(const http::request& request,
                                                 const routed_batch& batch,
                                                 callback<http::response> respond) {
    if (text_parameter(request, "options").empty()) {
        return respond;
    }
    auto& pressure = service_.pressure();
    std::int64_t added = 0;
    for (const auto& [topic, messages] : batch.by_topic) {
        added += pressure.is_read(topic) ? std::ssize(messages) : 0;
    }
    return [&flow = service_.broker().flow(), &pressure, before = pressure.total(), added,
            line = lifeline_, respond = std::move(respond)](http::response reply) mutable {
        const std::scoped_lock lock(line->mutex);
        if (reply.status != 202 || line->is_cut) {
            respond(std::move(reply));
            return;
        }
        const auto gauge = [&pressure] {
            pressure.request_measurement();
            return pressure.total();
        };
        flow.hold(gauge, before, added,
                  [respond = std::move(respond), reply = std::move(reply)]() mutable {
                      respond(std::move(reply));
                  });
    };
}

http::response api::reset(const http::request& request) {
    if (!request.query.contains("source")) {
        throw bad_input("name the source, as in /api/reset?source=crm");
    }
    const auto source = text_parameter(request, "source");
    const auto by = count_parameter(request, "by", 1, std::numeric_limits<std::int64_t>::max());
    if (by == 0 || source.size() > longest_source) {
        throw bad_input(
            fmt::format(R"("by" must be above 0, and a source that is reset may have {} bytes)",
                        longest_source));
    }
    const auto epoch = service_.epochs().raise(source, static_cast<std::int64_t>(by));
    log::info("source \"{}\" was reset; {} is now added to its epochs", excerpt(source), epoch);
    if (service_.settings().mongodb) {
        std::this_thread::sleep_for(time_to_learn_of_a_reset);
    }
    return http::json_response(
        200, json_object_writer().add("source", source).add("epoch", epoch).finish());
}

http::response api::search(const http::request& request) const {
    const search_request wanted{
        .index = request.path.substr(search_prefix.size()),
        .words = text_parameter(request, "q"),
        .limit = count_parameter(request, "limit", search_request().limit, max_page_size),
        .offset = count_parameter(request, "offset", 0, std::numeric_limits<std::int32_t>::max()),
        .with_attributes = text_parameter(request, "attributes") != "false"};
    return http::json_response(200, search_json(service_.settings().data_dir, wanted));
}

http::response api::readiness() const {
    const auto reason = monitor_.why_not_ready();
    return reason.empty() ? http::json_response(200, R"({"ready":true})") : try_later(503, reason);
}

}  // namespace penstock
