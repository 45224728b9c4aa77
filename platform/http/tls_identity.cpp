#include "platform/http/tls_identity.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <new>
#include <system_error>

#include <fmt/core.h>

#include "record/errors.hpp"

namespace penstock::http {
namespace {

/// For TLS 1.2: only those with forward secrecy and authenticated encryption, as all of 1.3 have.
constexpr auto ciphers = "ECDHE+AESGCM:ECDHE+CHACHA20";

/// Why the last call failed, in our words where OpenSSL's would not help.
std::string take_cause(std::string_view wanted) {
    const auto code = ERR_peek_error();
    ERR_clear_error();
    if (ERR_SYSTEM_ERROR(code)) {
        return std::generic_category().message(ERR_GET_REASON(code));
    }
    if (ERR_GET_LIB(code) == ERR_LIB_X509 && ERR_GET_REASON(code) == X509_R_KEY_VALUES_MISMATCH) {
        return "it does not belong to the certificate";
    }
    const auto* const reason = ERR_reason_error_string(code);
    if (ERR_GET_LIB(code) == ERR_LIB_SSL && reason != nullptr) {
        return reason;
    }
    return fmt::format("it holds no {} in PEM form", wanted);
}

/// Without it OpenSSL would ask at the terminal.
int refuse_passphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* was_asked) {
    *static_cast<bool*>(was_asked) = true;
    return -1;
}

/// Returns why it cannot be used, or nothing.
std::string use_key(SSL_CTX* context, const std::string& file) {
    if (SSL_CTX_use_PrivateKey_file(context, file.c_str(), SSL_FILETYPE_PEM) != 1) {
        return take_cause("private key");
    }
    // A key of another algorithm is taken without a word, as that of a second certificate.
    if (SSL_CTX_check_private_key(context) != 1) {
        ERR_clear_error();
        return "it does not belong to the certificate";
    }
    return "";
}

}  // namespace

tls_identity::tls_identity(const std::string& certificate_file, const std::string& key_file)
    : context_(SSL_CTX_new(TLS_server_method()), SSL_CTX_free) {
    auto* const context = native();
    if (context == nullptr) {
        throw std::bad_alloc();
    }
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION) {
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    }
    SSL_CTX_set_cipher_list(context, ciphers);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);

    bool is_encrypted = false;
    SSL_CTX_set_default_passwd_cb(context, refuse_passphrase);
    SSL_CTX_set_default_passwd_cb_userdata(context, &is_encrypted);
    ERR_clear_error();
    if (SSL_CTX_use_certificate_chain_file(context, certificate_file.c_str()) != 1) {
        throw bad_input(fmt::format("cannot use the certificate {}: {}", certificate_file,
                                    take_cause("certificate")));
    }
    if (const auto cause = use_key(context, key_file); !cause.empty()) {
        throw bad_input(fmt::format(
            "cannot use the key {}: {}", key_file,
            is_encrypted ? "it has a passphrase; remove that with `openssl pkey`" : cause));
    }
    SSL_CTX_set_default_passwd_cb(context, nullptr);
    SSL_CTX_set_default_passwd_cb_userdata(context, nullptr);
}

}  // namespace penstock::http
