#pragma once

#include <string>
#include <string_view>

#include "context/delivery/notification.hpp"
#include "record/record.hpp"

namespace penstock::context {

class notifier;

/// A notification as a dead letter. Its address and most of its headers can hold secrets, and are
/// left out, since the subscription has them.
record letter_of(const notification& lost);

/// The notification again, for its subscription's present address; a change that was to be
/// published goes to `published_topic`. The receiver sees the id that it had. The outbox would take
/// that for a repeat, so there it gets one that is made from `occasion`.
///
/// Throws bad_input, saying why, if it cannot be sent.
notification revive(const record& letter, std::string_view occasion, notifier& subscribers,
                    const std::string& published_topic);

}  // namespace penstock::context
