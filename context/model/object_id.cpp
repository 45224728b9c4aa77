#include "context/model/object_id.hpp"

#include <algorithm>

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "context/model/entity.hpp"
#include "platform/store/mongo/stamp.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::context {

/// Begins with the second, as an ObjectId does, and goes on with the microsecond. The other 44 bits
/// are random.
std::string new_object_id() {
    const auto now = unique_now();
    return fmt::format("{:08x}{:05x}{:011x}", now / one_second, now % one_second,
                       mongo::new_stamp() % (std::int64_t{1} << 44));
}

std::string read_object_id(std::string_view text, std::string_view kind) {
    if (text.size() != 24 || !std::ranges::all_of(text, absl::ascii_isxdigit)) {
        throw bad_input(fmt::format("\"{}\" is no {} id, which has 24 hexadecimal digits",
                                    excerpt(text), kind));
    }
    return absl::AsciiStrToLower(std::string(text));
}

}  // namespace penstock::context
