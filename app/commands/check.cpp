#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/config.hpp"
#include "record/json_edit.hpp"

namespace penstock::commands {

exit_code check(const std::string& file, bool json) {
    auto checked = load_config(file);
    check_exposure(checked);
    json_array_writer warnings;
    for (const auto& each : checked.warnings) {
        fmt::print(stderr, "warning: {}\n", each);
        warnings.add(json_view(json_string(each)));
    }
    if (json) {
        fmt::print("{}\n", json_object_writer()
                               .add("valid", json_view("true"))
                               .add("warnings", json_view(warnings.finish()))
                               .finish());
    } else {
        fmt::print("{} is valid\n", file);
    }
    return exit_code::success;
}

}  // namespace penstock::commands
