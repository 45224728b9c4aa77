#pragma once

#include <memory>
#include <thread>
#include <vector>

#include "context/delivery/desk.hpp"
#include "platform/log.hpp"
#include "platform/thread_executor.hpp"

namespace penstock::context {

/// Carries out the tasks of all lanes and brings them the answers. It has one thread, which never
/// blocks, and one for the hook that may.
class dispatcher {
public:
    /// `hooks` must outlive it.
    dispatcher(std::shared_ptr<desk> shared, transport& carrier, duration timeout,
               const courier_hooks& hooks);
    /// Starts nothing more, and waits a moment for the answers to what is under way.
    ~dispatcher();

private:
    struct answer {
        enum class kind : std::uint8_t { attempted, unwanted, buried, postponed };

        void tell(lane& work, moment now, settlement& news) const;

        assignment to;
        kind what = kind::attempted;
        attempt result;
    };

    /// Where answers arrive, also after the dispatcher has gone. The desk's lock guards it.
    struct inbox {
        void put(answer next);

        std::shared_ptr<desk> shared;
        std::vector<answer> answers;
    };

    void serve(const std::stop_token& stop);
    /// These return the answers that have arrived.
    std::vector<answer> wait_for_work(const std::stop_token& stop);
    std::vector<answer> wait_for_answers(time_point limit);
    void take(const std::vector<answer>& answers);
    void report(const answer& given);

    void carry_out(const assignment& next);
    void or_postpone(const assignment& next, callback<> step);
    void ask_then_send(const assignment& next);
    void send(const assignment& next, const notification& item);
    void bury(const assignment& next);

    std::shared_ptr<inbox> inbox_;
    desk& desk_;
    transport& carrier_;
    duration timeout_;
    const courier_hooks& hooks_;
    std::size_t under_way_ = 0;
    log::throttle log_;
    thread_executor asker_{"courier-ask"};
    std::jthread thread_;
};

}  // namespace penstock::context
