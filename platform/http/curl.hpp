#pragma once

#include <memory>
#include <string>

#include <curl/curl.h>

/// Owning types for libcurl's objects.
namespace penstock::http {

template <auto Cleanup>
struct curl_deleter {
    void operator()(auto* handle) const { Cleanup(handle); }
};
template <typename Handle, auto Cleanup>
using curl_owner = std::unique_ptr<Handle, curl_deleter<Cleanup>>;

/// A URL as libcurl reads it.
class parsed_url {
public:
    explicit parsed_url(const std::string& text)
        : status_(curl_url_set(parts_.get(), CURLUPART_URL, text.c_str(), 0)) {}

    bool ok() const { return status_ == CURLUE_OK; }
    /// Why it is not `ok`.
    const char* fault() const { return curl_url_strerror(status_); }

    /// Empty if it has no such part.
    std::string part(CURLUPart which, unsigned flags = 0) const {
        char* found = nullptr;
        curl_url_get(parts_.get(), which, &found, flags);
        const curl_owner<char, curl_free> owned(found);
        return owned ? owned.get() : "";
    }

private:
    curl_owner<CURLU, curl_url_cleanup> parts_{curl_url()};
    CURLUcode status_;
};

}  // namespace penstock::http
