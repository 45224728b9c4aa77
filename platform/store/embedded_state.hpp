#pragma once

#include <filesystem>
#include <memory>

#include "platform/store/state_store.hpp"

namespace penstock {

/// A state_store in a SQLite file, for one thread at a time.
std::unique_ptr<state_store> open_embedded_state(const std::filesystem::path& file);

}  // namespace penstock
