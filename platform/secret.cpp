#include "platform/secret.hpp"

#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <stdexcept>

namespace penstock {

secret::secret(std::string_view text) {
    if (EVP_Digest(text.data(), text.size(), digest_.data(), nullptr, EVP_sha256(), nullptr) != 1) {
        throw std::runtime_error("OpenSSL cannot compute SHA-256");
    }
}

bool secret::operator==(const secret& other) const {
    return CRYPTO_memcmp(digest_.data(), other.digest_.data(), digest_.size()) == 0;
}

}  // namespace penstock
