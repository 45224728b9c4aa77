#include "stages/text/format.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "stages/text/media_type.hpp"

namespace penstock::text {

reader reader_for(std::string_view type) {
    using entry = std::pair<std::string_view, reader>;
    static constexpr std::array readers{
        entry{"application/xhtml+xml", read_html},
        entry{"text/html", read_html},
        entry{"text/markdown", read_markdown},
        entry{"text/x-markdown", read_markdown},
    };
    if (const auto* found = std::ranges::find(readers, type, &entry::first);
        found != readers.end()) {
        return found->second;
    }
    return may_be_plain_text(type) ? read_plain : nullptr;
}

}  // namespace penstock::text
