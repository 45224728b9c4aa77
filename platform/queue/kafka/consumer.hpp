#pragma once

#include <memory>

#include "platform/queue/kafka/catalog.hpp"

namespace penstock::kafka {

/// Does not wait: the consumer joins its group in its first polls.
std::unique_ptr<consumer> open_consumer(catalog& topics, subscription wanted);

}  // namespace penstock::kafka
