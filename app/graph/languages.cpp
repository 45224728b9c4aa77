#include <array>

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include "app/graph/diagram.hpp"
#include "record/text.hpp"

namespace penstock::graph {
namespace {

constexpr std::size_t longest_line = 500;

struct look {
    std::string_view mermaid_open;
    std::string_view mermaid_close;
    std::string_view dot;
};

const look& look_of(shape kind) {
    static constexpr std::array<look, 6> looks{{{"([", "])", "shape=box, style=rounded"},
                                                {"{", "}", "shape=diamond"},
                                                {"[(", ")]", "shape=cylinder"},
                                                {"[", "]", "shape=box"},
                                                {"{{", "}}", "shape=hexagon"},
                                                {"[[", "]]", "shape=box, peripheries=2"}}};
    return looks.at(static_cast<std::size_t>(kind));
}

/// Even inside quotes Mermaid reads HTML, Markdown, icons, formulas, directives and the statement
/// `direction`. So all that could be one of those becomes an entity code.
std::string escape_for_mermaid(const std::string& text) {
    std::string escaped;
    for (std::size_t i = 0; i < text.size(); ++i) {
        const char c = text[i];
        const bool is_in_word =
            i > 0 && absl::ascii_isalnum(text[i - 1]) && absl::ascii_isalnum(text[i + 1]);
        const bool is_plain = !absl::ascii_isascii(c) || absl::ascii_isalnum(c) ||
                              (c == ' ' && i > 0 && !escaped.ends_with("direction")) ||
                              (c == '=' && i > 0) || c == ',' || c == '/' ||
                              (is_in_word && (c == '_' || c == '-' || c == '.'));
        escaped += is_plain ? std::string(1, c) : fmt::format("#{:d};", c);
    }
    return escaped;
}

/// Graphviz reads HTML entities in every label.
std::string escape_for_dot(const std::string& text) {
    return absl::StrReplaceAll(text, {{"\\", "\\\\"}, {"\"", "\\\""}, {"&", "&amp;"}});
}

std::string quote(const label& text, std::string (*escape)(const std::string&),
                  std::string_view line_break) {
    label lines;
    for (const auto& each : text) {
        lines.push_back(escape(excerpt(each, longest_line)));
    }
    return fmt::format(R"("{}")", fmt::join(lines, line_break));
}

std::string for_mermaid(const label& text) {
    return quote(text, escape_for_mermaid, "<br>");
}

std::string for_dot(const label& text) {
    return quote(text, escape_for_dot, "\\n");
}

/// The lines of all boxes, and of the frames around them.
template <typename Open, typename Box>
std::string write_boxes(const diagram& drawn, Open open, Box write, std::string_view close) {
    std::string out;
    auto next = drawn.frames.begin();
    for (std::size_t i = 0; i < drawn.boxes.size(); ++i) {
        const bool is_framed = next != drawn.frames.end() && i >= next->first;
        if (is_framed && i == next->first) {
            out += fmt::format("    {}\n", open(next - drawn.frames.begin(), next->title));
        }
        out += fmt::format("    {}n{}{}\n", is_framed ? "    " : "", i, write(drawn.boxes[i]));
        if (is_framed && i + 1 == next->end) {
            out += fmt::format("    {}\n", close);
            ++next;
        }
    }
    return out;
}

}  // namespace

std::string to_mermaid(const diagram& drawn) {
    const auto open = [](auto number, const std::string& title) {
        return fmt::format("subgraph p{} [{}]", number, for_mermaid({title}));
    };
    const auto write = [](const box& each) {
        const auto& own = look_of(each.shape);
        return fmt::format("{}{}{}", own.mermaid_open, for_mermaid(each.text), own.mermaid_close);
    };
    auto out = "flowchart LR\n" + write_boxes(drawn, open, write, "end");
    for (const auto& each : drawn.arrows) {
        out += fmt::format("    n{} {}{} n{}\n", each.from, each.is_dashed ? "-.->" : "-->",
                           each.text.empty() ? "" : "|" + for_mermaid(each.text) + "|", each.to);
    }
    return out;
}

std::string to_dot(const diagram& drawn) {
    const auto open = [](auto number, const std::string& title) {
        return fmt::format("subgraph cluster_{} {{\n        label={}", number, for_dot({title}));
    };
    const auto write = [](const box& each) {
        return fmt::format(" [label={}, {}]", for_dot(each.text), look_of(each.shape).dot);
    };
    auto out = "digraph penstock {\n    rankdir=LR\n" + write_boxes(drawn, open, write, "}");
    for (const auto& each : drawn.arrows) {
        label traits;
        if (!each.text.empty()) {
            traits.push_back("label=" + for_dot(each.text));
        }
        if (each.is_dashed) {
            traits.emplace_back("style=dashed");
        }
        out += fmt::format("    n{} -> n{}{}\n", each.from, each.to,
                           traits.empty() ? "" : fmt::format(" [{}]", fmt::join(traits, ", ")));
    }
    return out + "}\n";
}

}  // namespace penstock::graph
