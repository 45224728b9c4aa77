#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>

#include "platform/store/mongo/connection.hpp"
#include "platform/store/mongo/options.hpp"
#include "platform/store/mongo/uri.hpp"

struct _mongoc_client_pool_t;

namespace penstock::mongo {

/// libmongoc's pool, which also watches the servers and follows a change of primary.
class connection_pool {
public:
    /// Touches no network. Throws bad_input.
    explicit connection_pool(const options& given)
        : uri_(given.uri), database_(given.database), size_(given.pool_size) {}

    /// Waits until a server takes writes. Throws mongo::error if none does once the URI's patience
    /// has passed, counted from `asked`, or `stop` is requested. The pool outlives the connection.
    connection take(time_point asked, const std::stop_token& stop);

private:
    _mongoc_client_pool_t* open();

    uri uri_;
    std::string database_;
    std::size_t size_;
    std::mutex mutex_;
    std::shared_ptr<_mongoc_client_pool_t> handle_;
};

}  // namespace penstock::mongo
