#include "platform/log.hpp"

#include <pthread.h>

#include <array>
#include <atomic>

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include "platform/executor.hpp"
#include "platform/log_options.hpp"
#include "platform/process_name.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "record/timestamp.hpp"

namespace penstock::log {
namespace {

constexpr std::int64_t lines_per_period = 5;
constexpr std::chrono::minutes period{1};
constexpr std::size_t longest_message = 8'000;

std::atomic<level> lowest_level = level::info;
std::atomic<form> chosen_form = form::text;

spdlog::logger make_logger(const std::string& pattern) {
    spdlog::logger made("penstock", std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
    made.set_pattern(pattern);
    made.set_level(spdlog::level::debug);
    return made;
}

spdlog::level::level_enum translate(level severity) {
    constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                spdlog::level::err};
    return levels.at(static_cast<std::size_t>(severity));
}

/// The length of the character that `text` starts with if it is one of Unicode's further controls
/// or line separators, which terminals and readers of lines also obey. Otherwise 0.
std::size_t length_of_control(std::string_view text) {
    if (text.starts_with('\xc2') && text.substr(0, 2) < "\u00a0") {
        return 2;
    }
    return text.starts_with("\u2028") || text.starts_with("\u2029") ? 3 : 0;
}

/// Valid UTF-8 that cannot end its line or steer a terminal, whatever a sender has put into it.
std::string printable(std::string_view text) {
    const auto valid = excerpt(text, longest_message);
    std::string shown;
    for (std::string_view rest = valid; !rest.empty();) {
        const auto control = rest.substr(0, length_of_control(rest));
        for (const unsigned char byte : control) {
            shown += fmt::format("\\x{:02x}", byte);
        }
        if (control.empty()) {
            shown += rest.front();
        }
        rest.remove_prefix(std::max<std::size_t>(control.size(), 1));
    }
    return shown;
}

std::string thread_name() {
    std::array<char, 16> name{};
    pthread_getname_np(pthread_self(), name.data(), name.size());
    return name.data();
}

std::string json_line(level severity, std::string_view message) {
    return json_object_writer()
        .add("time", format_timestamp(milliseconds_of(wall_now()) * 1000))
        .add("level", choices_of<level>::names().at(static_cast<std::size_t>(severity)))
        .add("message", message)
        .add("process", printable(process_name()))
        .add("thread", printable(thread_name()))
        .finish();
}

}  // namespace

void set_level(level lowest) {
    lowest_level = lowest;
}

void set_form(form wanted) {
    chosen_form = wanted;
}

bool is_json() {
    return chosen_form == form::json;
}

void write(level severity, std::string_view text) {
    if (severity < lowest_level) {
        return;
    }
    static auto plain = make_logger("%Y-%m-%d %H:%M:%S.%e %^%l%$: %v");
    static auto bare = make_logger("%v");
    const bool as_json = is_json();
    const auto line = as_json ? json_line(severity, printable(text)) : printable(text);
    (as_json ? bare : plain).log(translate(severity), spdlog::string_view_t(line));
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
    } else if (in_period_ == lines_per_period) {
        log::warning("{} (more of these within the minute are left out)", text);
    } else {
        write(level::warning, text);
    }
}

}  // namespace penstock::log
