#pragma once

#include <string>

#include "record/record.hpp"
#include "resequencer/ledger.hpp"

/// What a registration holds. Registrations only let a gate skip more, and show what never came.
/// The promises rest on the marks.
namespace penstock {

/// For `registration::rank`.
std::string rank_of(const version& value);

/// That of a record which is read at `now`. Its place counts only if the gate will see the same
/// one, which in a mirror topic it will not.
registration registration_of(const record& item, bool keeps_place, wall_time now, duration timeout);

version version_of(const registration& registered);

/// Whether the registered version is sure to make `item` obsolete.
bool covers(const registration& registered, const record& item);

}  // namespace penstock
