#include "router/source_epochs.hpp"

#include <array>
#include <limits>

#include <fmt/core.h>

#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

/// Comes before each source's name, which may be empty.
constexpr std::string_view key_prefix = "source/";

std::int64_t sum_of(std::int64_t epoch, std::int64_t more, const std::string& source) {
    if (epoch > std::numeric_limits<std::int64_t>::max() - more) {
        throw bad_input(fmt::format(R"(the epoch of source "{}" would be above 2^63-1: {} and {})",
                                    excerpt(source), epoch, more));
    }
    return epoch + more;
}

}  // namespace

void source_epochs::apply(record& item) const {
    const std::shared_lock lock(mutex_);
    if (const auto found = by_source_.find(item.source); found != by_source_.end()) {
        item.version.epoch = sum_of(item.version.epoch, found->second, item.source);
    }
}

void source_epochs::refresh() {
    const std::scoped_lock lock(store_mutex_);
    load();
}

std::int64_t source_epochs::raise(const std::string& source, std::int64_t by) {
    const std::scoped_lock lock(store_mutex_);
    load();
    record probe{.source = source, .version = {.epoch = by}};
    apply(probe);
    store_->write(std::array{
        state_store::entry{std::string(key_prefix) + source, std::to_string(probe.version.epoch)}});
    load();
    return probe.version.epoch;
}

void source_epochs::load() {
    constexpr std::size_t page_size = 1000;
    std::map<std::string, std::int64_t> stored;
    for (auto page = store_->scan("", page_size); !page.empty();) {
        for (const auto& [key, value] : page) {
            stored[key.substr(key_prefix.size())] = parse_integer(value.value_or("")).value_or(0);
        }
        page =
            page.size() < page_size ? decltype(page)() : store_->scan(page.back().key, page_size);
    }
    const std::scoped_lock lock(mutex_);
    by_source_ = std::move(stored);
}

}  // namespace penstock
