#pragma once

#include <memory>
#include <string>

#include "platform/executor.hpp"

struct _mongoc_uri_t;

namespace penstock::mongo {

/// A connection string that keeps Penstock's promises: writes are durable, reads see them, and
/// every wait has an end.
class uri {
public:
    /// Touches no network. Throws bad_input, whose message never quotes a secret.
    explicit uri(const std::string& text);

    const _mongoc_uri_t* get() const { return handle_.get(); }
    /// How long work may wait for a server.
    duration patience() const { return patience_; }

private:
    std::shared_ptr<_mongoc_uri_t> handle_;
    duration patience_{};
};

}  // namespace penstock::mongo
