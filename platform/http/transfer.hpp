#pragma once

#include <array>
#include <memory>
#include <string_view>

#include "platform/http/client.hpp"
#include "platform/http/curl.hpp"

namespace penstock::http {

/// What the calls of one client have in common. It outlives them.
struct shared_setup {
    curl_owner<CURLSH, curl_share_cleanup> caches;
    /// Null allows every address.
    std::shared_ptr<const destination_policy> policy;
    /// Of certificates. Empty unless the environment names them.
    std::string authorities_file;
    std::string authorities_folder;
};

/// One call as libcurl sees it: an easy handle, and all the memory that the handle points to.
/// Part of the client.
class transfer {
public:
    /// Throws bad_input for a request that cannot be sent.
    transfer(call request, const shared_setup& setup);
    transfer(const transfer&) = delete;
    transfer& operator=(const transfer&) = delete;

    CURL* handle() const { return handle_.get(); }

    /// The result, once libcurl has ended the transfer with `code`.
    call_result finish(CURLcode code);

private:
    void set(CURLoption option, auto value);
    void set_connection(const shared_setup& setup);
    void set_tls(const tls_options& files);
    void set_policy(const destination_policy& policy);
    void set_request();
    void set_callbacks();
    void add_header_line(const std::string& line);

    curl_socket_t open_socket(const curl_sockaddr& to);
    bool take_header_line(std::string_view line);
    bool take_body(std::string_view part);
    outcome failure(CURLcode code) const;

    call request_;
    response reply_;
    std::size_t header_size_ = 0;
    const destination_policy* policy_ = nullptr;
    std::string host_;
    /// The policy's last objection, and whether it has let any of the host's addresses pass.
    std::string denial_;
    bool allowed_ = false;
    bool connected_ = false;
    bool too_large_ = false;
    std::array<char, CURL_ERROR_SIZE> error_{};
    curl_owner<curl_slist, curl_slist_free_all> header_lines_;
    curl_owner<CURL, curl_easy_cleanup> handle_;
};

}  // namespace penstock::http
