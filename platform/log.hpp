#pragma once

#include <chrono>
#include <cstdint>
#include <mutex>
#include <string_view>

#include <fmt/core.h>

/// The log, on standard error.
namespace penstock::log {

enum class level : std::uint8_t { debug, info, warning, error };

void set_level(level lowest);
void write(level severity, std::string_view text);

template <typename... Values>
void info(fmt::format_string<Values...> format, Values&&... values) {
    write(level::info, fmt::format(format, std::forward<Values>(values)...));
}

template <typename... Values>
void warning(fmt::format_string<Values...> format, Values&&... values) {
    write(level::warning, fmt::format(format, std::forward<Values>(values)...));
}

template <typename... Values>
void error(fmt::format_string<Values...> format, Values&&... values) {
    write(level::error, fmt::format(format, std::forward<Values>(values)...));
}

/// For a warning that may repeat thousands of times, as in an outage. It writes the first few of
/// each minute, and then says how many it left out. Safe to share between threads.
class throttle {
public:
    void warning(std::string_view text);

private:
    std::mutex mutex_;
    std::chrono::steady_clock::time_point period_end_;
    std::int64_t in_period_ = 0;
};

}  // namespace penstock::log
