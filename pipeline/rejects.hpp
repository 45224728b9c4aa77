#pragma once

#include <functional>
#include <string>

#include "pipeline/assembly.hpp"
#include "pipeline/flight.hpp"
#include "pipeline/insistence.hpp"

namespace penstock {

/// Keeps the messages that cannot go on, as dead letters or in another topic.
class rejects {
public:
    /// `kept` gets each flight once its message is durable.
    rejects(assembly& parts, const mailbox& inbox, std::function<void(flight&)> kept);

    /// For a member, it is the message that it came from that is kept.
    void add_dead_letter(flight& own, const std::string& reason);
    void reroute(flight& own, const std::string& topic);

    bool is_writing() const { return unanswered_ > 0; }

private:
    assembly& parts_;
    const mailbox& inbox_;
    insistence dead_letters_;
    insistence other_topic_;
    std::function<void(flight&)> kept_;
    std::size_t unanswered_ = 0;
};

}  // namespace penstock
