#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "record/message.hpp"

namespace penstock::http {

/// The value of a header, whatever the case of its name.
std::optional<std::string_view> find_header(const std::vector<header>& headers,
                                            std::string_view name);

/// A request as a server receives it. The path and the query are percent-decoded.
struct request {
    std::string method;
    std::string path;
    std::map<std::string, std::string, std::less<>> query;
    std::vector<header> headers;
    std::string body;
};

struct response {
    int status = 200;
    std::vector<header> headers;
    std::string body;
};

response json_response(int status, std::string json);

/// `{"error": cause}`
response error_response(int status, std::string_view cause);

}  // namespace penstock::http
