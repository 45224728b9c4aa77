#include "platform/queue/admission.hpp"

#include <fmt/core.h>

namespace penstock {

outcome too_large(const std::string& topic, std::size_t size, std::size_t limit) {
    return outcome::failed(
        fmt::format("the message is too large: it has {} bytes, and topic \"{}\" takes up to {}",
                    size, topic, limit));
}

std::logic_error not_prepared(const std::string& topic) {
    return std::logic_error(fmt::format("topic \"{}\" is used before it was prepared", topic));
}

delivery abridged(delivery whole) {
    constexpr std::size_t largest_message = 64UL << 10U;
    constexpr std::size_t largest_header = 8UL << 10U;
    auto& content = whole.content;
    if (const auto size = content.size(); size > largest_message) {
        content.value = bytes();
        std::erase_if(content.headers,
                      [](const header& each) { return each.value.size() > largest_header; });
        content.headers.push_back({std::string(abridged_header), std::to_string(size)});
    }
    return whole;
}

}  // namespace penstock
