#include "platform/store/mongo/connection_pool.hpp"

#include <fmt/core.h>
#include <mongoc/mongoc.h>

#include "platform/wait.hpp"

namespace penstock::mongo {
namespace {

/// Keeps the loop from spinning where libmongoc gives up at once, as on a server that is too old.
constexpr duration pause_between_attempts{10};

[[noreturn]] void fail(const bson_error_t& fault) {
    throw error(fmt::format("cannot reach MongoDB: {}", fault.message));
}

}  // namespace

connection connection_pool::take(time_point asked, const std::stop_token& stop) {
    auto* pool = open();
    std::shared_ptr<mongoc_client_t> client(
        mongoc_client_pool_pop(pool), [pool](auto* used) { mongoc_client_pool_push(pool, used); });
    bson_error_t fault;
    do {
        if (auto* primary = mongoc_client_select_server(client.get(), true, nullptr, &fault)) {
            mongoc_server_description_destroy(primary);
            return {std::move(client), database_};
        }
    } while (std::chrono::steady_clock::now() < asked + uri_.patience() &&
             pause_for(pause_between_attempts, stop));
    fail(fault);
}

/// Waits for the first use, because for `mongodb+srv://` it asks DNS, which can block or fail.
mongoc_client_pool_t* connection_pool::open() {
    const std::scoped_lock lock(mutex_);
    if (!handle_) {
        bson_error_t fault;
        auto* made = mongoc_client_pool_new_with_error(uri_.get(), &fault);
        if (!made) {
            fail(fault);
        }
        handle_.reset(made, mongoc_client_pool_destroy);
        mongoc_client_pool_max_size(made, static_cast<std::uint32_t>(size_));
    }
    return handle_.get();
}

}  // namespace penstock::mongo
