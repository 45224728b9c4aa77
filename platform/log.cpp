#include "platform/log.hpp"

#include <array>

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

namespace penstock::log {
namespace {

constexpr std::int64_t lines_per_period = 5;
constexpr std::chrono::minutes period{1};

spdlog::logger& logger() {
    static spdlog::logger instance = [] {
        spdlog::logger made("penstock", std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
        made.set_pattern("%Y-%m-%d %H:%M:%S.%e %^%l%$: %v");
        return made;
    }();
    return instance;
}

spdlog::level::level_enum translate(level severity) {
    constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                spdlog::level::err};
    return levels.at(static_cast<std::size_t>(severity));
}

}  // namespace

void set_level(level lowest) {
    logger().set_level(translate(lowest));
}

void write(level severity, std::string_view text) {
    logger().log(translate(severity), spdlog::string_view_t(text.data(), text.size()));
}

void throttle::warning(std::string_view text) {
    const std::scoped_lock lock(mutex_);
    std::int64_t left_out = 0;
    if (const auto now = std::chrono::steady_clock::now(); now >= period_end_) {
        left_out = in_period_ - lines_per_period;
        period_end_ = now + period;
        in_period_ = 0;
    }
    if (++in_period_ > lines_per_period) {
        return;
    }
    if (left_out > 0) {
        log::warning("{} ({} similar warnings were left out)", text, left_out);
    } else {
        write(level::warning, text);
    }
}

}  // namespace penstock::log
