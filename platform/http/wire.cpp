#include "platform/http/wire.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include <absl/time/clock.h>
#include <absl/time/time.h>
#include <boost/beast/http/basic_parser.hpp>
#include <boost/beast/http/status.hpp>
#include <fmt/core.h>

#include "platform/http/url.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::http {
namespace {

namespace beast = boost::beast;
using beast::error_code;

/// Removes the text up to the first `separator`, and the separator, and returns the former.
std::string_view take_until(std::string_view& text, char separator) {
    const auto taken = text.substr(0, text.find(separator));
    text.remove_prefix(std::min(taken.size() + 1, text.size()));
    return taken;
}

std::string decode(std::string_view text) {
    auto plain = unescape(text);
    if (!is_utf8(plain)) {
        throw bad_input(fmt::format("`{}` is not UTF-8", excerpt(text)));
    }
    return plain;
}

std::string decode_query_part(std::string_view text) {
    std::string spaced(text);
    std::ranges::replace(spaced, '+', ' ');
    return decode(spaced);
}

void read_target(std::string_view target, request& into) {
    auto path = take_until(target, '?');
    // Clients that take the server for a proxy send a whole URL.
    if (const auto scheme = path.find("://");
        !path.starts_with('/') && scheme != std::string_view::npos) {
        const auto slash = path.find('/', scheme + 3);
        path = slash == std::string_view::npos ? "/" : path.substr(slash);
    }
    if (!path.starts_with('/') && path != "*") {
        throw bad_input(fmt::format("the path `{}` does not start with a slash", excerpt(path)));
    }
    into.raw_path = path;
    into.path = decode(path);
    while (!target.empty()) {
        if (auto parameter = take_until(target, '&'); !parameter.empty()) {
            auto name = decode_query_part(take_until(parameter, '='));
            into.query.insert_or_assign(std::move(name), decode_query_part(parameter));
        }
    }
}

}  // namespace

/// Beast's parser, filling our request directly. Beast's own messages and asynchronous reads
/// would add a copy of each header, and most of the time that it takes to compile.
class request_parser::state final : public beast::http::basic_parser<true> {
public:
    state(std::size_t largest_body, std::size_t largest_head)
        : largest_body_(largest_body), largest_head_(largest_head) {
        header_limit(static_cast<std::uint32_t>(
            std::min<std::size_t>(largest_head, std::numeric_limits<std::uint32_t>::max())));
        body_limit(largest_body);
    }

    /// Parses a part of the head, a chunk's size or a run of body. Returns 0 if it needs more.
    std::size_t step(std::string_view input) {
        const bool in_head = !is_header_done();
        // Beast asserts that it sees the shortest end of a chunked body, `0\r\n\r\n`, in one piece.
        if (!in_head && chunked() && input.size() < 5) {
            return 0;
        }
        error_code error;
        const auto used = put(boost::asio::const_buffer(input.data(), input.size()), error);
        const bool starved = error == beast::http::error::need_more;
        head_size_ += in_head ? used : 0;
        // Beast's limit covers neither a head that comes in pieces, nor chunk sizes and trailers.
        if (head_size_ > largest_head_ || (starved && input.size() - used > largest_head_)) {
            refuse(beast::http::error::header_limit);
        }
        if (error && !starved) {
            refuse(error);
        }
        return used;
    }

    request message;
    bool is_http_1_1 = false;
    bool expects_continue = false;

private:
    [[noreturn]] void refuse(const error_code& error) const {
        if (error == beast::http::error::body_limit) {
            throw refusal(413, fmt::format("the request body is larger than the limit of {}; send "
                                           "it in smaller parts",
                                           show_size(largest_body_)));
        }
        if (error == beast::http::error::header_limit) {
            throw refusal(431, "the request's URL and headers are larger than the limit of " +
                                   show_size(largest_head_));
        }
        throw refusal(400, "malformed HTTP request: " + error.message());
    }

    void on_request_impl(beast::http::verb /*known*/, beast::string_view method,
                         beast::string_view target, int version, error_code& /*error*/) override {
        message.method = method;
        is_http_1_1 = version >= 11;
        try {
            read_target(target, message);
        } catch (const bad_input& fault) {
            throw refusal(400, fmt::format("malformed URL: {}", fault.what()));
        }
    }

    void on_field_impl(beast::http::field known, beast::string_view name, beast::string_view value,
                       error_code& /*error*/) override {
        if (is_header_done()) {
            return;  // A trailer must not pass for a header.
        }
        // Beast would take such a body for the next request.
        if (known == beast::http::field::transfer_encoding &&
            !equals_ignoring_case(value, "chunked")) {
            throw refusal(400, fmt::format("the Transfer-Encoding `{}` is not supported; use "
                                           "chunked, or a Content-Length",
                                           excerpt(value)));
        }
        if (known == beast::http::field::expect) {
            expects_continue = is_http_1_1 && equals_ignoring_case(value, "100-continue");
        }
        message.headers.push_back({std::string(name), std::string(value)});
    }

    std::size_t on_body_impl(beast::string_view part, error_code& /*error*/) override {
        message.body.append(part.data(), part.size());
        return part.size();
    }

    std::size_t on_chunk_body_impl(std::uint64_t /*remaining*/, beast::string_view part,
                                   error_code& error) override {
        return on_body_impl(part, error);
    }

    void on_response_impl(int /*status*/, beast::string_view /*reason*/, int /*version*/,
                          error_code& /*error*/) override {}
    void on_header_impl(error_code& /*error*/) override {}
    void on_body_init_impl(const boost::optional<std::uint64_t>& /*length*/,
                           error_code& /*error*/) override {}
    void on_chunk_header_impl(std::uint64_t /*size*/, beast::string_view /*extensions*/,
                              error_code& /*error*/) override {}
    void on_finish_impl(error_code& /*error*/) override {}

    std::size_t largest_body_;
    std::size_t largest_head_;
    std::size_t head_size_ = 0;
};

request_parser::request_parser(std::size_t body_limit, std::size_t header_limit)
    : state_(std::make_unique<state>(body_limit, header_limit)) {}

request_parser::~request_parser() = default;

std::size_t request_parser::consume(std::string_view input) {
    // Some clients send a line break after a body.
    auto used = started() ? 0 : std::min(input.find_first_not_of("\r\n"), input.size());
    while (used < input.size() && !done()) {
        const auto count = state_->step(input.substr(used));
        if (count == 0) {
            break;
        }
        used += count;
    }
    return used;
}

bool request_parser::started() const {
    return state_->got_some();
}

bool request_parser::has_head() const {
    return state_->is_header_done();
}

bool request_parser::done() const {
    return state_->is_done();
}

std::size_t request_parser::body_size() const {
    return state_->message.body.size();
}

answer_form request_parser::form() const {
    return {.keep_alive = done() && state_->keep_alive(),
            .headers_only = state_->message.method == "HEAD",
            .knows_chunks = state_->is_http_1_1};
}

bool request_parser::take_expectation() {
    return state_->is_header_done() && std::exchange(state_->expects_continue, false);
}

request& request_parser::so_far() {
    return state_->message;
}

request request_parser::take_request() {
    return std::move(state_->message);
}

std::string serialize(const response& answer, answer_form form) {
    const std::string_view phrase =
        beast::http::obsolete_reason(beast::http::int_to_status(answer.status));
    auto text =
        fmt::format("HTTP/1.1 {} {}\r\nDate: {}\r\nConnection: {}\r\n", answer.status, phrase,
                    absl::FormatTime("%a, %d %b %Y %H:%M:%S GMT", absl::Now(), absl::UTCTimeZone()),
                    form.keep_alive ? "keep-alive" : "close");
    for (const auto& each : answer.headers) {
        check_header(each);
        text.append(each.name).append(": ").append(each.value).append("\r\n");
    }
    if (answer.status == 204 || answer.status == 304) {
        return text + "\r\n";
    }
    if (answer.stream) {
        text += form.knows_chunks ? "Transfer-Encoding: chunked\r\n\r\n" : "\r\n";
        return form.headers_only ? text : text + serialize_piece(answer.body, false, form);
    }
    text += fmt::format("Content-Length: {}\r\n\r\n", answer.body.size());
    if (!form.headers_only) {
        text += answer.body;
    }
    return text;
}

std::string serialize_piece(std::string_view piece, bool is_last, answer_form form) {
    if (!form.knows_chunks) {
        return std::string(piece);
    }
    auto text = piece.empty() ? "" : fmt::format("{:x}\r\n{}\r\n", piece.size(), piece);
    return is_last ? text + "0\r\n\r\n" : text;
}

}  // namespace penstock::http
