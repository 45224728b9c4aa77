#include "agents/files/glob.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>
#include <re2/re2.h>

#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::files {
namespace {

bool take(std::string_view& rest, std::string_view wanted) {
    const bool found = rest.starts_with(wanted);
    rest.remove_prefix(found ? wanted.size() : 0);
    return found;
}

/// One byte, or the one after a backslash, as RE2 reads it literally.
std::string take_literal(std::string_view& rest) {
    if (take(rest, "\\") && rest.empty()) {
        throw bad_input(R"(a name ends in "\"; write "\\" for a backslash)");
    }
    const char c = rest.front();
    rest.remove_prefix(1);
    return absl::ascii_ispunct(c) ? std::string{'\\', c} : std::string{c};
}

/// The rest of a `[...]`.
std::string take_class(std::string_view& rest) {
    std::string expression = take(rest, "!") || take(rest, "^") ? "[^/" : "[";
    // The first member may be a "]".
    for (bool first = true; first || !take(rest, "]"); first = false) {
        if (rest.empty()) {
            throw bad_input(R"(a "[" is not closed; write "\[" for the character itself)");
        }
        if (const auto end = rest.find(":]");
            rest.starts_with("[:") && end != std::string_view::npos) {
            expression += rest.substr(0, end + 2);
            rest.remove_prefix(end + 2);
        } else if (!first && !rest.starts_with("-]") && take(rest, "-")) {
            expression += '-';
        } else {
            expression += take_literal(rest);
        }
    }
    return expression + ']';
}

std::string translate_name(std::string_view name) {
    if (name.empty() || name == "." || name == "..") {
        throw bad_input(R"(no path below the folder has an empty name, "." or ".." in it)");
    }
    std::string expression;
    while (!name.empty()) {
        if (take(name, "*")) {
            expression += "[^/]*";
        } else if (take(name, "?")) {
            expression += "[^/]";
        } else {
            expression += take(name, "[") ? take_class(name) : take_literal(name);
        }
    }
    return expression;
}

std::string translate(std::string_view pattern) {
    if (pattern.starts_with('!')) {
        throw bad_input(
            R"("!" does not negate here; use include and exclude, or "\!" for the character)");
    }
    const bool folders_only = pattern.ends_with('/');
    pattern.remove_suffix(folders_only ? 1 : 0);
    std::string expression = pattern.find('/') == std::string_view::npos ? "(?:.*/)?" : "";
    if (!take(pattern, "/")) {
        take(pattern, "./");
    }
    for (auto slash = pattern.find('/'); slash != std::string_view::npos;
         slash = pattern.find('/')) {
        const auto name = pattern.substr(0, slash);
        expression += name == "**" ? "(?:.*/)?" : translate_name(name) + '/';
        pattern.remove_prefix(slash + 1);
    }
    return expression + translate_name(pattern) + (folders_only ? "/.*" : "(?:/.*)?");
}

RE2::Options expression_options() {
    RE2::Options options;
    options.set_dot_nl(true);
    options.set_log_errors(false);
    return options;
}

}  // namespace

struct glob::compiled {
    explicit compiled(std::string_view pattern)
        : expression(translate(pattern), expression_options()) {
        if (!expression.ok()) {
            throw bad_input(expression.error());
        }
    }

    RE2 expression;
};

glob::glob(std::string_view text) : text_(text) {
    try {
        compiled_ = std::make_shared<const compiled>(text);
    } catch (const bad_input& fault) {
        throw bad_input(fmt::format("bad pattern \"{}\": {}", excerpt(text), fault.what()));
    }
}

bool glob::matches(std::string_view path) const {
    return RE2::FullMatch(path, compiled_->expression);
}

}  // namespace penstock::files
