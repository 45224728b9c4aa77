#include "context/delivery/notification.hpp"

#include <fmt/core.h>

namespace penstock::context {

std::string subject_of(const std::string& tenant, const entity_key& key) {
    return fmt::format("{}{}/{}/{}", tenant, key.service_path == "/" ? "" : key.service_path,
                       key.type, key.id);
}

}  // namespace penstock::context
