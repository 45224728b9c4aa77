#include "app/console/route.hpp"

#include <algorithm>

#include "app/console/files.hpp"

namespace penstock::console {
namespace {

constexpr std::string_view folder = "/console/";
constexpr std::string_view front_page = "index.html";

/// The page loads only its own files and calls only its own server. With Trusted Types and no
/// policy, the browser refuses every way of turning text into markup.
constexpr std::string_view security_policy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

/// The page's links are relative, so it has only one address.
std::string path_of(const file& own) {
    return own.name == front_page ? "/" : std::string(folder).append(own.name);
}

const file* find(std::string_view path) {
    if (path != "/" && !path.starts_with(folder)) {
        return nullptr;
    }
    const auto all = files();
    const auto found = std::ranges::find(all, path, path_of);
    return found == all.end() ? nullptr : &*found;
}

std::string type_of(std::string_view name) {
    if (name.ends_with(".js")) {
        return "text/javascript; charset=utf-8";
    }
    if (name.ends_with(".css")) {
        return "text/css; charset=utf-8";
    }
    return name.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

}  // namespace

bool serves(std::string_view path) {
    return find(path) != nullptr;
}

http::response answer(std::string_view path) {
    const auto& own = *find(path);
    return {.headers = {{"Content-Type", type_of(own.name)},
                        {"Content-Security-Policy", std::string(security_policy)},
                        {"X-Content-Type-Options", "nosniff"},
                        // Or a browser could mix the files of two releases.
                        {"Cache-Control", "no-cache"}},
            .body = std::string(own.content)};
}

}  // namespace penstock::console
