#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "platform/executor.hpp"

namespace penstock {

/// The one way into a runtime. It brings answers from other threads onto the runtime's own, and
/// drops them if the runtime has ended, so that work from a revoked assignment touches nothing.
class mailbox {
public:
    /// `settle` runs after each handler.
    mailbox(std::shared_ptr<executor> loop, std::function<void()> settle)
        : loop_(std::move(loop)),
          settle_(std::make_shared<std::function<void()>>(std::move(settle))) {}

    /// A callback for any thread, that has `handler` run on the runtime's.
    template <typename... Arguments, typename Handler>
    callback<Arguments...> reply(Handler handler) const {
        return [loop = loop_, open = std::weak_ptr(settle_),
                handler = std::move(handler)](Arguments... arguments) mutable {
            loop->post([open, handler = std::move(handler),
                        ... arguments = std::move(arguments)]() mutable {
                if (const auto settle = open.lock()) {
                    handler(std::move(arguments)...);
                    (*settle)();
                }
            });
        };
    }

    /// The timer must belong to the runtime, so that it ends with it.
    [[nodiscard]] timer after(duration delay, callback<> handler) const {
        return loop_->after(delay, [this, handler = std::move(handler)]() mutable {
            handler();
            (*settle_)();
        });
    }

    time_point now() const { return loop_->now(); }

private:
    std::shared_ptr<executor> loop_;
    std::shared_ptr<std::function<void()>> settle_;
};

}  // namespace penstock
