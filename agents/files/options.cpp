#include "agents/files/options.hpp"

#include <algorithm>
#include <charconv>

#include <fmt/core.h>

#include "agents/files/names.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::files {
namespace {

bool any_matches(const std::vector<glob>& patterns, std::string_view path) {
    return std::ranges::any_of(patterns, [&](const glob& each) { return each.matches(path); });
}

}  // namespace

void options::check() const {
    if (path.empty()) {
        throw bad_input(R"("path" is empty; name a folder, or "." for the current one)");
    }
}

bool options::takes_file(std::string_view below) const {
    const auto text = matchable(below);
    return (include.empty() || any_matches(include, text)) && !any_matches(exclude, text);
}

bool options::enters_folder(std::string_view below) const {
    return !any_matches(exclude, matchable(below) + '/');
}

}  // namespace penstock::files

namespace penstock {

files::glob option_type<files::glob>::read(const node& source) {
    return files::glob(source.expect(node::kind::scalar).text);
}

std::string option_type<files::glob>::show(const files::glob& value) {
    return value.text();
}

files::share option_type<files::share>::read(const node& source) {
    const std::string_view text = source.expect(node::kind::scalar).text;
    double percent = 0;
    const auto [end, error] =
        std::from_chars(text.begin(), text.end(), percent, std::chars_format::fixed);
    if (error == std::errc() && trim({end, text.end()}) == "%" && percent >= 0 && percent <= 100) {
        return {percent};
    }
    throw bad_input(fmt::format("expected a share from 0% to 100%, found \"{}\"", excerpt(text)));
}

std::string option_type<files::share>::show(const files::share& value) {
    return fmt::format("{}%", value.percent);
}

}  // namespace penstock
