#include <fcntl.h>

#include <filesystem>

#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/manual/commands.hpp"
#include "app/manual/schema.hpp"
#include "platform/file_descriptor.hpp"

namespace penstock::commands {
namespace {

namespace fs = std::filesystem;

/// A `#` without a space after it turns off a line that works.
constexpr std::string_view starter = R"(# yaml-language-server: $schema=penstock.schema.json
#
# A search index of the records that you push. It runs as it is, with no server:
#
#   penstock run penstock.yaml
#   echo '{"id": "42", "seq": 1, "attributes": {"title": "Water pump"}}' | penstock push
#   penstock search main pump
#
# `penstock check penstock.yaml` finds mistakes, and `penstock stages` lists what you can add.

# The HTTP API and the console. Any address but loopback needs `access`.
listen: 127.0.0.1:8080

# To share the work between processes, put the topics on Kafka and the state in MongoDB.
#queue: {kafka: {brokers: "localhost:9092"}}
#store: {mongodb: {uri: "mongodb://localhost"}}

# An agent pushes records by itself. This one follows a folder.
#agents:
#  docs:
#    files: {path: docs, watch: true}

pipelines:
  main:
    from: records
    stages:
      # Notes each version as it arrives, so that work on an obsolete one is skipped.
      - register

      # The stages up to the gate work on many records at once, in any order.
      - extract       # The text of a PDF, an Office file or a page, if the record has one.
      #- http: {url: "http://127.0.0.1:9000/enrich"}

      # The gate. No older version of a record gets past it after a newer one.
      - resequence

      # The targets.
      - search_index: {name: main}
      #- webhook: {url: "http://127.0.0.1:9000/sink"}
)";

void write_file(const fs::path& path, std::string_view content, int flags) {
    try {
        file_descriptor::open(path, O_WRONLY | O_CREAT | flags).write_all(content);
    } catch (const std::system_error& fault) {
        throw command_error(
            exit_code::failure,
            fault.code() == std::errc::file_exists
                ? fmt::format("{} exists, and is left as it is; name another folder", path.string())
                : fmt::format("cannot write {}: {}", path.string(), fault.code().message()));
    }
}

}  // namespace

exit_code init(const std::string& folder) {
    const auto config = (fs::path(folder) / "penstock.yaml").lexically_normal();
    const auto schema = fs::path(config).replace_extension(".schema.json");
    if (std::error_code fault; !folder.empty() && !fs::create_directories(folder, fault) && fault) {
        throw command_error(exit_code::failure,
                            fmt::format("cannot make the folder {}: {}", folder, fault.message()));
    }
    write_file(config, starter, O_EXCL);
    write_file(schema, manual::schema_json() + "\n", O_TRUNC);
    fmt::print("Wrote {0}, and {1} for your editor.\nIts first lines say how to try it.\n",
               config.string(), schema.string());
    return exit_code::success;
}

}  // namespace penstock::commands
