#include "platform/http/transfer.hpp"

#include <algorithm>
#include <new>
#include <stdexcept>

#include <fmt/core.h>

#include "platform/http/tls_options.hpp"
#include "platform/net/destination_policy.hpp"
#include "platform/net/ip_address.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::http {
namespace {

constexpr std::size_t max_reply_header_size = 256UL << 10U;

/// Shorter than the call's own limit, so that a host which drops packets is reported as down
/// before whoever waits for the call gives up on it.
duration connect_timeout(duration whole) {
    constexpr duration longest = std::chrono::seconds(10);
    return whole > duration::zero() ? std::min(whole - whole / 5, longest) : longest;
}

/// Adapts a member function to libcurl's callback for received data.
template <bool (transfer::*Take)(std::string_view)>
std::size_t receive(const char* data, std::size_t /*one*/, std::size_t size, void* self) noexcept {
    return (static_cast<transfer*>(self)->*Take)({data, size}) ? size : CURL_WRITEFUNC_ERROR;
}

/// The host that libcurl will resolve, by its own reading of the URL.
std::string host_in(const url& address) {
    const parsed_url parts(address.text);
    auto host = parts.part(CURLUPART_HOST);
    if (!parts.ok() || host.empty()) {
        throw bad_input("the URL has no host");
    }
    return host;
}

}  // namespace

void transfer::set(CURLoption option, auto value) {
    if (const auto code = curl_easy_setopt(handle(), option, value); code != CURLE_OK) {
        throw std::runtime_error(fmt::format("libcurl refuses option {}: {}",
                                             static_cast<int>(option), curl_easy_strerror(code)));
    }
}

transfer::transfer(call request, const shared_setup& setup)
    : request_(std::move(request)), handle_(curl_easy_init()) {
    if (!handle_) {
        throw std::bad_alloc();
    }
    set_connection(setup);
    if (request_.tls) {
        set_tls(*request_.tls);
    }
    if (setup.policy) {
        set_policy(*setup.policy);
    }
    set_request();
    set_callbacks();
}

void transfer::set_connection(const shared_setup& setup) {
    set(CURLOPT_URL, request_.address.text.c_str());
    set(CURLOPT_PROTOCOLS_STR, "http,https");
    set(CURLOPT_SHARE, setup.caches.get());
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_TCP_NODELAY, 1L);
    set(CURLOPT_TIMEOUT_MS, long{std::max(request_.timeout, duration::zero()).count()});
    set(CURLOPT_CONNECTTIMEOUT_MS, long{connect_timeout(request_.timeout).count()});
    // Otherwise a name lookup that times out is waited for, on the thread that all calls share.
    set(CURLOPT_QUICK_EXIT, 1L);
    if (request_.accepts_compression) {
        set(CURLOPT_ACCEPT_ENCODING, "");
    }
    // The system's bundle holds the same certificates as its folder, and libcurl parses the bundle
    // anew for each connection unless it is the only source.
    const auto& folder = setup.authorities_folder;
    set(CURLOPT_CAPATH, folder.empty() ? nullptr : folder.c_str());
    if (!setup.authorities_file.empty()) {
        set(CURLOPT_CAINFO, setup.authorities_file.c_str());
    }
}

void transfer::set_tls(const tls_options& files) {
    if (!files.ca.empty()) {
        set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
        set(CURLOPT_CAINFO, files.ca.c_str());
    }
    if (!files.certificate.empty()) {
        set(CURLOPT_SSLCERT, files.certificate.c_str());
        set(CURLOPT_SSLKEY, files.key.c_str());
    }
}

void transfer::set_policy(const destination_policy& policy) {
    // A name that is denied is not even looked up.
    if (const auto objection = policy.objection_to_url(request_.address.text)) {
        throw bad_input(*objection);
    }
    policy_ = &policy;
    host_ = host_in(request_.address);
    const curl_opensocket_callback on_open = [](void* self, curlsocktype, curl_sockaddr* to) {
        return static_cast<transfer*>(self)->open_socket(*to);
    };
    set(CURLOPT_OPENSOCKETFUNCTION, on_open);
    set(CURLOPT_OPENSOCKETDATA, this);
    set(CURLOPT_PROXY, "");
}

curl_socket_t transfer::open_socket(const curl_sockaddr& to) {
    if (const auto objection = policy_->objection(host_, numeric_host(to.addr, to.addrlen))) {
        denial_ = *objection;
        return CURL_SOCKET_BAD;
    }
    allowed_ = true;
    return socket(to.family, to.socktype | SOCK_CLOEXEC, to.protocol);
}

void transfer::set_request() {
    const auto& method = request_.method;
    if (!is_token(method)) {
        throw bad_input(fmt::format("\"{}\" is no HTTP method", excerpt(method)));
    }
    set(CURLOPT_CUSTOMREQUEST, method.c_str());
    if (method == "HEAD") {
        set(CURLOPT_NOBODY, 1L);
    } else if (!request_.body.empty() || (method != "GET" && method != "DELETE")) {
        set(CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(request_.body.size()));
        set(CURLOPT_POSTFIELDS, request_.body.data());
    }

    // To libcurl, `Name;` is a header with an empty value, and `Name:` removes one of its own.
    for (const auto& each : request_.headers) {
        check_header(each);
        add_header_line(each.name + (trim(each.value).empty() ? ";" : ": " + each.value));
    }
    add_header_line("Expect:");
    add_header_line("Content-Type:");
    if (request_.has_usual_headers) {
        set(CURLOPT_USERAGENT, "penstock");
    } else {
        add_header_line("Accept:");
    }
    set(CURLOPT_HTTPHEADER, header_lines_.get());
}

void transfer::add_header_line(const std::string& line) {
    auto* const first = curl_slist_append(header_lines_.get(), line.c_str());
    if (first == nullptr) {
        throw std::bad_alloc();
    }
    if (!header_lines_) {
        header_lines_.reset(first);
    }
}

void transfer::set_callbacks() {
    const curl_prereq_callback on_connected = [](void* flag, char*, char*, int, int) {
        *static_cast<bool*>(flag) = true;
        return CURL_PREREQFUNC_OK;
    };
    set(CURLOPT_PREREQFUNCTION, on_connected);
    set(CURLOPT_PREREQDATA, &connected_);
    set(CURLOPT_HEADERFUNCTION, &receive<&transfer::take_header_line>);
    set(CURLOPT_HEADERDATA, this);
    set(CURLOPT_WRITEFUNCTION, &receive<&transfer::take_body>);
    set(CURLOPT_WRITEDATA, this);
    set(CURLOPT_ERRORBUFFER, error_.data());
}

bool transfer::take_header_line(std::string_view line) {
    if (line.starts_with("HTTP/")) {
        // What came before belongs to an interim reply, or to a proxy's.
        reply_.headers.clear();
    } else if (const auto colon = line.find(':'); colon != std::string_view::npos) {
        reply_.headers.push_back(
            {std::string(line.substr(0, colon)), std::string(trim(line.substr(colon + 1)))});
    }
    header_size_ += line.size();
    return header_size_ <= max_reply_header_size;
}

bool transfer::take_body(std::string_view part) {
    const auto room = request_.max_reply_size - reply_.body.size();
    reply_.body += part.substr(0, room);
    too_large_ = part.size() > room && !request_.cut_long_reply;
    return !too_large_;
}

call_result transfer::finish(CURLcode code) {
    if (code != CURLE_OK && !too_large_) {
        return {.transport = failure(code)};
    }
    long status = 0;
    curl_easy_getinfo(handle(), CURLINFO_RESPONSE_CODE, &status);
    reply_.status = static_cast<int>(status);
    // One that is too large keeps its status, its headers and the start of its body.
    return {.transport = too_large_ ? failure(code) : outcome(), .reply = std::move(reply_)};
}

outcome transfer::failure(CURLcode code) const {
    if (!denial_.empty() && !allowed_) {
        return outcome::failed(denial_);
    }
    if (too_large_) {
        return outcome::failed("the reply is larger than the limit of " +
                               show_size(request_.max_reply_size));
    }
    if (header_size_ > max_reply_header_size) {
        return outcome::failed("the reply's headers are larger than the limit of " +
                               show_size(max_reply_header_size));
    }
    auto cause = excerpt(error_.front() != '\0' ? error_.data() : curl_easy_strerror(code), 256);
    if (!connected_ && (code == CURLE_URL_MALFORMAT || code == CURLE_UNSUPPORTED_PROTOCOL)) {
        return outcome::failed(std::move(cause));
    }
    // When a kept connection turns out to be dead libcurl makes a new one, which may fail.
    if (!connected_ || code == CURLE_COULDNT_CONNECT || code == CURLE_COULDNT_RESOLVE_HOST) {
        return outcome::unavailable("no connection: " + cause);
    }
    return outcome::retry(std::move(cause));
}

}  // namespace penstock::http
