#include "app/config_source.hpp"

#include <fcntl.h>

#include <array>

#include <fmt/core.h>

#include "app/config.hpp"
#include "platform/file_descriptor.hpp"

namespace penstock {

std::string read_small_file(const std::filesystem::path& file, std::string_view what) {
    constexpr std::size_t max_file_size = 16UL << 20U;
    std::string text;
    try {
        const auto opened = file_descriptor::open(file, O_RDONLY);
        std::array<char, 16384> buffer{};
        while (const auto count = opened.read_some(buffer)) {
            text.append(buffer.data(), count);
            if (text.size() > max_file_size) {
                throw std::system_error(std::make_error_code(std::errc::file_too_large));
            }
        }
    } catch (const std::system_error& fault) {
        throw config_error({file}, fmt::format("cannot read {}: {}", what, fault.code().message()));
    }
    return text;
}

node load_yaml(const std::filesystem::path& file, std::string_view what,
               const variable_lookup& variables) {
    return parse_yaml(read_small_file(file, what), file.string(), variables);
}

node written_options(const config& own, const step_plan& step) {
    for (const auto& pipeline : own.fixed.find("pipelines")->entries) {
        for (const auto& stage : pipeline.value.find("stages")->items) {
            if (!stage.entries.empty() && stage.entries.front().where.text() == step.where.text()) {
                return stage.entries.front().value;
            }
        }
    }
    return {.where = step.where};
}

}  // namespace penstock
