#pragma once

#include <memory>
#include <string>

#include "resequencer/ledger.hpp"

namespace penstock {

namespace mongo {
class cluster;
}

/// The ledger that processes share: the collections `marks.GATE` and `registrations.GATE`. Opening
/// does not connect. Throws bad_input if MongoDB allows no such names.
///
/// Calls that overlap run in any order, and may end after the ledger is destroyed. A save that is
/// repeated is accepted again, since the first attempt may have landed.
std::unique_ptr<ledger> open_mongo_ledger(std::shared_ptr<mongo::cluster> cluster,
                                          std::string gate_name);

}  // namespace penstock
