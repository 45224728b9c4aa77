#pragma once

#include <memory>
#include <string>

struct ssl_ctx_st;

namespace penstock::http {

/// A server's certificate chain and private key, read and checked, for TLS 1.2 and later.
class tls_identity {
public:
    /// Both files are PEM, and may be the same. Throws bad_input, naming the file and the cause.
    tls_identity(const std::string& certificate_file, const std::string& key_file);

    ssl_ctx_st* native() const { return context_.get(); }

private:
    std::shared_ptr<ssl_ctx_st> context_;
};

}  // namespace penstock::http
