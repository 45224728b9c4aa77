#pragma once

#include <string>

#include "context/providers/registration.hpp"

/// How both stores hold these: as JSON in the layout of Orion's collections `registrations` and
/// `casubs`, without `_id`. What Orion lacks is in the member `penstock`.
///
/// Reading is lenient, as anyone may have written there: what is missing or malformed is empty.
namespace penstock::context {

std::string stored_form(const registration& subject);
registration stored_registration(subscription_key key, json_view stored);

std::string stored_form(const availability_subscription& subject);
availability_subscription stored_availability_subscription(subscription_key key, json_view stored);

}  // namespace penstock::context
