#include "app/commands/graph.hpp"

#include <fmt/core.h>

#include "app/graph/diagram.hpp"
#include "record/json_edit.hpp"

namespace penstock::commands {

exit_code graph(const std::string& file, const std::string& format, bool json) {
    const auto drawn = graph::diagram_of(file);
    const auto text = format == "dot" ? graph::to_dot(drawn) : graph::to_mermaid(drawn);
    if (json) {
        fmt::print("{}\n", json_object_writer().add("format", format).add("graph", text).finish());
    } else {
        fmt::print("{}", text);
    }
    return exit_code::success;
}

}  // namespace penstock::commands
