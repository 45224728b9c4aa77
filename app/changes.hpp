#pragma once

#include <memory>

#include "app/service.hpp"
#include "platform/http/message.hpp"

namespace penstock {

/// `GET /api/changes`: the events of the bus, by long poll or as server-sent events. One thread
/// serves all who wait.
class changes_route {
public:
    explicit changes_route(service& subject);
    ~changes_route();

    /// Does not block.
    void handle(http::request request, callback<http::response> respond);

private:
    class feed;
    std::unique_ptr<feed> feed_;
};

}  // namespace penstock
