#include "context/model/entity.hpp"

#include <atomic>
#include <chrono>

#include "record/json_view.hpp"
#include "record/timestamp.hpp"

namespace penstock::context {

instant unique_now() {
    using namespace std::chrono;
    static std::atomic<instant> last = 0;
    const instant now = floor<microseconds>(system_clock::now()).time_since_epoch().count();
    auto seen = last.load();
    instant next = 0;
    do {
        // A clock that was set back is followed, or every later date would be wrong.
        next = now <= seen && seen - now < one_second ? seen + 1 : now;
    } while (!last.compare_exchange_weak(seen, next));
    return next;
}

bool attribute::has_flag(std::string_view flag) const {
    const auto* found = find_named(metadata, flag);
    return found != nullptr && found->value == "true";
}

bool is_date_type(std::string_view type) {
    return type == "DateTime" || type == "ISO8601";
}

std::optional<instant> date_in(std::string_view type, std::string_view value) {
    return is_date_type(type) ? parse_timestamp(json_view(value).to_text()) : std::nullopt;
}

std::string date_value(instant at) {
    return '"' + format_timestamp(at) + '"';
}

std::optional<instant> expiry_of(const entity& subject) {
    const auto* found = find_named(subject.attributes, "dateExpires");
    return found == nullptr ? std::nullopt : date_in(found->type, found->value);
}

}  // namespace penstock::context
