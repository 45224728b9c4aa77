#include "context/delivery/notification.hpp"

#include <absl/strings/str_replace.h>
#include <fmt/core.h>

namespace penstock::context {

std::string subject_of(const std::string& tenant, const entity_key& key) {
    // Only a record can give an id a slash, which must not be taken for the end of a type.
    const auto id = absl::StrReplaceAll(key.id, {{"%", "%25"}, {"/", "%2F"}});
    return fmt::format("{}{}/{}/{}", tenant, key.service_path == "/" ? "" : key.service_path,
                       key.type, id);
}

}  // namespace penstock::context
