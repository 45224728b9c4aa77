#pragma once

#include <string_view>

#include "app/config.hpp"

namespace penstock {

/// Checks what no section shows by itself. Throws config_error, or sets the warnings.
/// `trail` names the trail's topic, whether or not it is kept.
void check_together(config& own, std::string_view trail, const location& broker_section);

}  // namespace penstock
