#include "platform/store/mongo/uri.hpp"

#include <vector>

#include <absl/strings/str_split.h>
#include <fmt/core.h>
#include <mongoc/mongoc.h>

#include "platform/store/mongo/driver_log.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::mongo {
namespace {

constexpr int default_patience_ms = 3'000;
constexpr int default_connect_ms = 5'000;
constexpr int default_socket_ms = 10'000;
/// Below the socket's timeout, so that the server gets to say what it was waiting for.
constexpr int default_replication_ms = 8'000;
/// libmongoc's wait for a server cannot be interrupted, so we wait in steps of this length.
constexpr int selection_step_ms = 100;

/// libmongoc's complaints quote passwords. All that is taken from one is which option it is about,
/// and only what follows the last "@" can be named: a password ends before that.
[[noreturn]] void refuse_syntax(const std::string& text, const std::string& complaint) {
    const auto quoted = std::string_view(complaint).substr(complaint.find_first_of("\"'[") + 1);
    const auto subject = quoted.substr(0, quoted.find_first_of("\"'="));
    const auto query = text.find('?', text.rfind('@') + 1);
    const std::vector<std::string> settings =
        absl::StrSplit(query == std::string::npos ? "" : text.substr(query + 1), '&');
    for (const auto& each : settings) {
        const auto name = each.substr(0, each.find('='));
        if (name != each && equals_ignoring_case(name, subject)) {
            throw bad_input(fmt::format(
                "the URI's option \"{}\" is unknown, is given twice, or cannot have that value",
                name));
        }
    }
    throw bad_input(
        "the URI is not valid. Write mongodb://USER:PASSWORD@HOST:PORT/?OPTION=VALUE, with "
        "options that agree, and percent-encode any of :/?#[]@% in the user and the password");
}

/// With a raw "@" or "/" in a password, libmongoc takes a part of it for a host or a port, which
/// every error would then show.
bool spills_password(const mongoc_uri_t* given) {
    const auto has_at = [](const char* part) {
        return part && std::string_view(part).find('@') != std::string_view::npos;
    };
    for (const auto* each = mongoc_uri_get_hosts(given); each; each = each->next) {
        if (has_at(each->host)) {
            return true;
        }
    }
    return has_at(mongoc_uri_get_srv_hostname(given)) || has_at(mongoc_uri_get_database(given));
}

std::shared_ptr<mongoc_uri_t> parse(const std::string& text) {
    std::shared_ptr<mongoc_uri_t> parsed;
    bson_error_t fault{};
    // A misspelt option is only a warning, but it could be the one that turns TLS on.
    const auto warning = first_warning_of(
        [&] { parsed.reset(mongoc_uri_new_with_error(text.c_str(), &fault), mongoc_uri_destroy); });
    if (!parsed || !warning.empty()) {
        refuse_syntax(text, parsed ? warning : fault.message);
    }
    if (spills_password(parsed.get())) {
        refuse_syntax(text, "");
    }
    return parsed;
}

void require(bool holds, std::string_view option, std::string_view rule) {
    if (!holds) {
        throw bad_input(fmt::format("the URI's option \"{}\" {}", option, rule));
    }
}

void check_promises(const mongoc_uri_t* given) {
    const auto* writes = mongoc_uri_get_write_concern(given);
    require(mongoc_write_concern_get_w(writes) == MONGOC_WRITE_CONCERN_W_DEFAULT ||
                mongoc_write_concern_get_wmajority(writes),
            mongoc_uri_has_option(given, MONGOC_URI_SAFE) ? "safe" : "w",
            "must be left out, or be w=majority: otherwise an acknowledged write can be lost");
    require(mongoc_uri_get_option_as_bool(given, MONGOC_URI_JOURNAL, true), "journal",
            "must be \"true\": otherwise an acknowledged write can be lost");
    require(mongoc_read_prefs_get_mode(mongoc_uri_get_read_prefs_t(given)) == MONGOC_READ_PRIMARY,
            "readPreference", "must be \"primary\": a secondary can lack the newest version");
    const char* given_level = mongoc_read_concern_get_level(mongoc_uri_get_read_concern(given));
    const std::string_view level = given_level ? given_level : "local";
    require(level == "local" || level == "majority", "readConcernLevel",
            "must be \"local\" or \"majority\": a read has to see the writes before it");
    for (const auto* name : {"maxPoolSize", "minPoolSize"}) {
        require(!mongoc_uri_has_option(given, name), name, "cannot be set: use \"pool_size\"");
    }
}

/// Returns the timeout that is in force.
int default_timeout(mongoc_uri_t* given, const char* option, int fallback_ms) {
    const auto chosen = mongoc_uri_get_option_as_int32(given, option, fallback_ms);
    require(chosen > 0, option, "must be above 0: otherwise a shutdown can hang");
    mongoc_uri_set_option_as_int32(given, option, chosen);
    return chosen;
}

void make_writes_durable(mongoc_uri_t* given) {
    const auto chosen = mongoc_uri_get_option_as_int64(given, MONGOC_URI_WTIMEOUTMS, 0);
    auto* concern = mongoc_write_concern_new();
    mongoc_write_concern_set_wmajority(concern, 0);
    mongoc_write_concern_set_wtimeout_int64(concern, chosen > 0 ? chosen : default_replication_ms);
    mongoc_write_concern_set_journal(concern, true);
    mongoc_uri_set_write_concern(given, concern);
    mongoc_write_concern_destroy(concern);
}

}  // namespace

uri::uri(const std::string& text) : handle_(parse(text)) {
    auto* given = handle_.get();
    check_promises(given);
    make_writes_durable(given);
    default_timeout(given, "connectTimeoutMS", default_connect_ms);
    default_timeout(given, "socketTimeoutMS", default_socket_ms);
    patience_ = duration(default_timeout(given, "serverSelectionTimeoutMS", default_patience_ms));
    mongoc_uri_set_option_as_int32(given, MONGOC_URI_SERVERSELECTIONTIMEOUTMS, selection_step_ms);
    if (!mongoc_uri_get_appname(given)) {
        mongoc_uri_set_appname(given, "penstock");
    }
}

}  // namespace penstock::mongo
