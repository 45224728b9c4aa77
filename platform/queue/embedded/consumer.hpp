#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "platform/queue/embedded/topic.hpp"

namespace penstock::embedded {

/// The one consumer of `group`. It reads `file` on a connection of its own.
std::unique_ptr<consumer> open_consumer(const std::filesystem::path& file, topic& source,
                                        std::string group);

}  // namespace penstock::embedded
