#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

/// The drawing of a configuration.
namespace penstock::graph {

/// Lines of any text.
using label = std::vector<std::string>;

enum class shape : std::uint8_t { sender, router, topic, stage, gate, target };

struct box {
    graph::shape shape;
    label text;
};

/// Its ends are indexes of boxes.
struct arrow {
    std::size_t from = 0;
    std::size_t to = 0;
    label text;
    /// It is not the usual way of records.
    bool is_dashed = false;
};

/// A frame around the boxes from `first` up to `end`.
struct frame {
    std::string title;
    std::size_t first = 0;
    std::size_t end = 0;
};

struct diagram {
    std::vector<box> boxes;
    std::vector<frame> frames;
    std::vector<arrow> arrows;
};

/// Of the options it has only conditions and the names of targets, and of the variables in those
/// only their names, so it holds no secret. Throws config_error.
diagram diagram_of(const std::filesystem::path& config_file);

std::string to_mermaid(const diagram& drawn);
std::string to_dot(const diagram& drawn);

}  // namespace penstock::graph
