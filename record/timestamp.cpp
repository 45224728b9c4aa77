#include "record/timestamp.hpp"

#include <array>

#include <absl/time/time.h>
#include <re2/re2.h>

#include "record/text.hpp"

namespace penstock {
namespace {

int number(std::string_view digits) {
    return static_cast<int>(parse_integer(digits).value_or(0));
}

}  // namespace

std::optional<std::int64_t> parse_timestamp(std::string_view text) {
    if (text.size() < 10 || text[4] != '-') {
        return std::nullopt;
    }
    // Orion also takes a zone with a full stop, as in +01.00.
    static const RE2 form(
        R"((\d{4})-(\d\d)-(\d\d))"
        R"((?:[T ](\d\d)(?::?(\d\d)(?::?(\d\d)(?:\.(\d+))?)?)?(?:Z|([+-])(\d\d)(?:[:.]?(\d\d))?)?)?)");
    enum part : std::uint8_t {
        year = 1,
        month,
        day,
        hour,
        minute,
        second,
        fraction,
        sign,
        zone_hour,
        zone_minute,
        count
    };
    std::array<re2::StringPiece, count> parts;
    if (!form.Match(text, 0, text.size(), RE2::ANCHOR_BOTH, parts.data(), count)) {
        return std::nullopt;
    }
    const auto get = [&](part which) { return number(std::string_view(parts.at(which))); };
    const absl::CivilDay date(get(year), get(month), get(day));
    if (date.month() != get(month) || date.day() != get(day) || get(hour) > 23 ||
        get(minute) > 59 || get(second) > 60 || get(zone_hour) > 23 || get(zone_minute) > 59) {
        return std::nullopt;
    }
    const int ahead = (get(zone_hour) * 60 + get(zone_minute)) * (parts[sign] == "-" ? -1 : 1);
    std::string micros(parts[fraction]);
    micros.resize(6, '0');
    return absl::ToUnixMicros(absl::FromCivil(date, absl::UTCTimeZone()) + absl::Hours(get(hour)) +
                              absl::Minutes(get(minute) - ahead) + absl::Seconds(get(second)) +
                              absl::Microseconds(number(micros)));
}

std::string format_timestamp(std::int64_t microseconds) {
    return absl::FormatTime("%E4Y-%m-%dT%H:%M:%E3SZ", absl::FromUnixMicros(microseconds),
                            absl::UTCTimeZone());
}

}  // namespace penstock
