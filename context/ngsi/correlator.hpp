#pragma once

#include <string>

namespace penstock::context {

/// A random UUID, for a Fiware-Correlator.
std::string new_correlator();

}  // namespace penstock::context
