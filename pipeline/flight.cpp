#include "pipeline/flight.hpp"

#include "pipeline/tree.hpp"

namespace penstock {

flight::flight() = default;
flight::~flight() = default;

}  // namespace penstock
