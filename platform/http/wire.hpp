#pragma once

#include <cstddef>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

#include "platform/http/message.hpp"

/// The server's side of HTTP/1.1 as bytes in and bytes out, with no I/O.
namespace penstock::http {

/// A request that the server turns down by itself. Nothing after it on the connection is read.
class refusal : public std::runtime_error {
public:
    refusal(int status, const std::string& cause) : std::runtime_error(cause), status_(status) {}
    int status() const { return status_; }

private:
    int status_;
};

/// What a request asks of the form of its answer.
struct answer_form {
    bool keep_alive = false;
    bool headers_only = false;
    /// Without chunks, as in HTTP/1.0, a streamed body ends with its connection.
    bool knows_chunks = false;
};

/// Assembles one request from bytes as they arrive.
class request_parser {
public:
    request_parser(std::size_t body_limit, std::size_t header_limit);
    ~request_parser();

    /// Returns how many bytes it has used. The rest must be offered again: to this parser with
    /// more behind it, or to the next if this one is done. Throws refusal.
    std::size_t consume(std::string_view input);

    bool started() const;
    bool has_head() const;
    bool done() const;
    std::size_t body_size() const;
    answer_form form() const;

    /// True once, if the client waits for `100 Continue` before it sends the body.
    bool take_expectation();
    /// As much as has been read.
    request& so_far();
    request take_request();

private:
    class state;
    std::unique_ptr<state> state_;
};

/// Of a streamed answer, only the start. Throws bad_input for a header that check_header refuses.
std::string serialize(const response& answer, answer_form form);

/// A further part of a streamed body.
std::string serialize_piece(std::string_view piece, bool is_last, answer_form form);

}  // namespace penstock::http
