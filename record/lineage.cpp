#include "record/lineage.hpp"

#include <absl/strings/numbers.h>
#include <absl/strings/str_cat.h>
#include <absl/strings/str_split.h>
#include <absl/strings/strip.h>

namespace penstock {

std::string write_path(const std::vector<share>& path) {
    std::string text;
    for (const auto& each : path) {
        absl::StrAppend(&text, text.empty() ? "" : ".", each.is_parent ? "p" : "", each.index, "/",
                        each.count);
    }
    return text;
}

std::vector<share> read_path(std::string_view text) {
    constexpr std::size_t deepest = 64;
    std::vector<share> path;
    for (auto level : absl::StrSplit(absl::string_view(text.data(), text.size()), '.')) {
        auto& own = path.emplace_back();
        own.is_parent = absl::ConsumePrefix(&level, "p");
        const std::pair<absl::string_view, absl::string_view> numbers =
            absl::StrSplit(level, absl::MaxSplits('/', 1));
        if (!absl::SimpleAtoi(numbers.first, &own.index) ||
            !absl::SimpleAtoi(numbers.second, &own.count) || own.index < 0 ||
            own.index >= own.count || path.size() > deepest) {
            return {};
        }
    }
    return path;
}

}  // namespace penstock
