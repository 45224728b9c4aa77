#include "platform/store/mongo/options.hpp"

#include <fmt/core.h>

#include "platform/store/mongo/uri.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::mongo {
namespace {

constexpr std::size_t longest_database = 63;
constexpr std::size_t longest_namespace = 255;
/// Each connection has a thread.
constexpr std::size_t largest_pool = 256;

option_set<options> declare_options() {
    option_set<options> declared;
    declared
        .required("uri", &options::uri,
                  "The connection string, with any user, password and options for TLS.")
        .optional("database", &options::database,
                  "The database. One that the URI names is only where the user is defined.")
        .optional("pool_size", &options::pool_size,
                  "The most connections, and so the most operations under way at once.");
    return declared;
}

}  // namespace

options read_options(const node& source) {
    auto given = declare_options().read(source);
    try {
        check(given);
    } catch (...) {
        rethrow_at(source.where);
    }
    return given;
}

std::vector<option_info> reference() {
    return declare_options().info();
}

void check(const options& given) {
    const uri parsed(given.uri);
    const auto& name = given.database;
    if (!plain_name::allows(name) || name.find('.') != std::string::npos ||
        name.size() > longest_database) {
        throw bad_input(
            fmt::format(R"("database" must be a name of up to {} letters, digits, "_" and "-")",
                        longest_database));
    }
    if (given.pool_size > largest_pool) {
        throw bad_input(fmt::format("\"pool_size\" can be at most {}", largest_pool));
    }
}

void check_collection(std::string_view database, std::string_view name) {
    if (name.starts_with("system.") ||
        name.find_first_of(std::string_view("$\0", 2)) != std::string_view::npos) {
        throw bad_input(fmt::format(
            R"(MongoDB allows no collection "{}": a name cannot start with "system." or have a "$")",
            excerpt(name)));
    }
    if (database.size() + 1 + name.size() > longest_namespace) {
        throw bad_input(fmt::format(
            "MongoDB allows no collection \"{}\": with its database, a name has up to {} bytes",
            excerpt(name), longest_namespace));
    }
}

}  // namespace penstock::mongo
