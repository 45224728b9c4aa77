#include <array>
#include <map>
#include <random>

#include <fmt/format.h>

#include "platform/log.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "stages/engines/solr_collection.hpp"

namespace penstock::engines {
namespace {

constexpr std::string_view chain_advice =
    R"(solrconfig.xml needs an <updateRequestProcessorChain name="penstock"> that starts with )"
    "TolerantUpdateProcessorFactory and DocBasedVersionConstraintsProcessorFactory, the latter "
    "with versionField penstock_version and without ignoreOldUpdates, as in Penstock's "
    "configs/solr";

[[noreturn]] void refuse(const link& server, std::string_view cause) {
    throw misconfigured(fmt::format("{}: {}", server.name(), cause));
}

void check_fields(const link& server, const std::string& id_field) {
    const auto key = server.send("GET", "/schema/uniquekey?wt=json");
    const auto key_name = text_at(
        key.json(R"(create that collection, let the user read its schema, and let "url" end in )"
                 "/solr"),
        {"uniqueKey"});
    if (key_name != id_field) {
        refuse(server, fmt::format(R"(its uniqueKey is "{}", which "id_field" must name)",
                                   server.quote(key_name)));
    }

    std::map<std::string_view, std::string_view> missing{
        {solr_collection::stamp_field, "string"},    {solr_collection::exact_field, "string"},
        {solr_collection::source_field, "string"},   {solr_collection::parent_field, "string"},
        {solr_collection::deleted_field, "boolean"}, {solr_collection::expiry_field, "pdate"}};
    const auto schema = server.send("GET", "/schema/fields?wt=json&showDefaults=true");
    for (json_cursor at(value_at(schema.json("let the user read the schema"), {"fields"}));
         const auto each = at.next();) {
        const auto name = text_at(each->value, {"name"});
        const auto is = [&](std::string_view flag) {
            return text_at(each->value, {flag}) == "true";
        };
        if (is("stored") && !is("multiValued")) {
            missing.erase(name);
        }
        if (is("required") && name != id_field && name != solr_collection::stamp_field &&
            !each->value.find("default")) {
            refuse(server, fmt::format(R"(a tombstone lacks the required field "{}"; give that a )"
                                       "default, or make it optional",
                                       server.quote(name)));
        }
    }
    std::string declarations;
    for (const auto& [name, type] : missing) {
        declarations += fmt::format(
            R"( <field name="{}" type="{}" stored="true" multiValued="false"/>)", name, type);
    }
    if (!missing.empty()) {
        refuse(server, "its schema needs" + declarations);
    }
}

void check_update_log(const link& server) {
    const auto answer = server.send("GET", "/config?wt=json");
    const auto config = value_at(answer.json("let the user read the config"), {"config"});
    // Releases differ in where they show it.
    const auto level = text_at(config, {"updateHandlerupdateLog", "syncLevel"}) +
                       text_at(config, {"updateHandler", "updateLog", "syncLevel"});
    if (!equals_ignoring_case(level.substr(0, 5), "fsync")) {
        refuse(server,
               "it acknowledges writes before they are durable; <updateLog> in "
               R"(solrconfig.xml needs <str name="syncLevel">fsync</str>)");
    }
}

void check_searches(const link& server) {
    const auto answer = server.send("GET", "/select?wt=json&q=*:*&rows=0&echoParams=all");
    if (answer.status != 404 &&
        text_at(answer.json("let the user search"), {"responseHeader", "params", "fq"})
                .find(solr_collection::deleted_field) == std::string::npos) {
        refuse(server,
               "its searches would find deleted records; the handler /select in "
               R"(solrconfig.xml needs <lst name="appends"><str name="fq">)"
               "-penstock_deleted:true</str></lst>");
    }
}

}  // namespace

void solr_collection::check(const link& server) {
    check_fields(server, id_field_);
    check_update_log(server);
    check_searches(server);
    try_fence(server);
}

/// After a crash, a core without ZooKeeper serves while it replays its update log. Until that is
/// done, it would let an old version in, and patch an old document. SolrCloud waits by itself.
void solr_collection::expect_ready(const link& server) {
    constexpr auto replaying = "0";
    const auto key = fmt::format("solr.core.{}:TLOG.state", name_);
    const auto answer = server.send("GET", "/../admin/metrics?wt=json&key=" + key);
    const bool is_down = answer.status == 0 || answer.status == 401 || answer.status == 429 ||
                         (answer.status >= 502 && answer.status <= 504);
    if (is_down) {
        throw setback(answer.result);
    }
    const auto metrics = answer.result.ok() && answer.body.starts_with('{')
                             ? answer.json().find("metrics")
                             : std::nullopt;
    if (metrics && text_at(*metrics, {key}) == replaying) {
        throw setback(outcome::unavailable(server.name() + " is replaying its update log"));
    }
    if (!metrics && !has_warned_.test_and_set()) {
        log::warning(
            "{}: cannot read /admin/metrics, which tells when Solr has recovered from a crash; "
            "unless this is SolrCloud, enable the metrics and let the user read them",
            server.name());
    }
}

/// Solr does not show how its update processors are set up. So this writes a tombstone with an id
/// of its own, and then an older one, and takes it away again.
void solr_collection::try_fence(const link& server) const {
    std::random_device random;
    const record probe{.id = fmt::format("penstock-check-{:08x}{:08x}", random(), random()),
                       .op = operation::erase};
    const auto answer = update(server, fmt::format("[{},{}]", encode(probe, {.seq = 2}, {}),
                                                   encode(probe, {.seq = 1}, {})));
    // A collection that is read-only for a while answers 403.
    const auto errors = value_at(answer.status == 403 ? answer.json() : answer.json(chain_advice),
                                 {"responseHeader", "errors"});
    const auto error = json_cursor(errors).next();
    if (error && !is_conflict(error->value)) {
        const auto cause = write_alone(server, encode(probe, {.seq = 3}, {}));
        if (cause.result == outcome::kind::failed) {
            refuse(server,
                   "it takes no tombstone; give Penstock's fields the types that they have "
                   "in its configs/solr: " +
                       cause.reason);
        }
        throw setback(outcome::unavailable(
            fmt::format("{} answered {}", server.name(), server.quote(errors.text()))));
    }
    const bool is_shown = read(server, std::array{&probe}).front().is_found;
    // Should this fail, the tombstone expires as any other.
    update(server, fmt::format(R"({{"delete":{}}})", json_string(probe.id)));
    if (!error) {
        refuse(server, fmt::format("it does not report an older version; {}", chain_advice));
    }
    if (!is_shown) {
        refuse(server, R"(its handler /get hides tombstones; take the "fq" away from that one)");
    }
}

}  // namespace penstock::engines
