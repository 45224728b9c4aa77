#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "record/message.hpp"

namespace penstock::http {

/// The value of a header, whatever the case of its name.
std::optional<std::string_view> find_header(const std::vector<header>& headers,
                                            std::string_view name);

/// Whether `text` can be the name of a header or of a method.
bool is_token(std::string_view text);

/// Throws bad_input for a header that could change the shape of the message it is sent in: one
/// with a line break, say, or a Content-Length. The value, which may be a secret, is not shown.
void check_header(const header& field);

/// A request as a server receives it. The path and the query are percent-decoded, and valid UTF-8.
/// Of a query parameter that is given twice, the last counts.
struct request {
    std::string method;
    std::string path;
    std::map<std::string, std::string, std::less<>> query;
    std::vector<header> headers;
    std::string body;
    /// The path as it was sent, in which an escaped slash is no separator.
    std::string raw_path;
};

/// The rest of a body that has no known end, such as server-sent events. Any thread may use it.
/// Dropping it ends the response.
class body_stream {
public:
    virtual ~body_stream() = default;

    /// Does not block. False once the client has gone or fallen too far behind, or the server
    /// stops.
    virtual bool write(std::string piece) = 0;
};

struct response {
    int status = 200;
    std::vector<header> headers;
    std::string body;
    /// If set, `body` is only the start, and this is called on the server's thread for the rest.
    std::function<void(std::shared_ptr<body_stream>)> stream;
};

response json_response(int status, std::string json);

/// `{"error": cause}`, which is valid JSON whatever bytes `cause` holds.
response error_response(int status, std::string_view cause);

}  // namespace penstock::http
