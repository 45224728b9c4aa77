#pragma once

#include <memory>

#include "platform/queue/queue.hpp"
#include "platform/store/data_folder.hpp"

namespace penstock {

/// A queue in one SQLite file of the data folder, with one partition a topic.
std::unique_ptr<queue> open_embedded_queue(const data_folder& folder);

}  // namespace penstock
