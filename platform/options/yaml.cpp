#include "platform/options/yaml.hpp"

#include <algorithm>
#include <cstdlib>

#include <absl/strings/ascii.h>
#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include "platform/secret.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

// Aliases can refer to themselves, or multiply a small file into a huge tree.
constexpr int max_depth = 64;
constexpr int max_nodes = 200'000;

std::string value_of(std::string_view reference, const variable_lookup& variables) {
    const auto separator = reference.find(":-");
    const std::string name(reference.substr(0, separator));
    const auto allowed = [](char c) { return absl::ascii_isalnum(c) || c == '_'; };
    if (name.empty() || !std::ranges::all_of(name, allowed)) {
        throw bad_input(fmt::format(
            "\"${{{}}}\" is no variable; write ${{NAME}}, ${{NAME:-default}}, or $${{ for the "
            "characters themselves",
            excerpt_of_name(reference)));
    }
    auto value = variables(name);
    if (separator != std::string_view::npos && (!value || value->empty())) {
        return std::string(reference.substr(separator + 2));
    }
    if (!value) {
        throw bad_input(fmt::format(
            "the variable {0} is not set; set it, or give a default with ${{{0}:-value}}", name));
    }
    return std::move(*value);
}

std::string substitute(std::string_view text, const variable_lookup& variables) {
    std::string result;
    for (auto start = text.find("${"); start != std::string_view::npos; start = text.find("${")) {
        result += text.substr(0, start);
        if (start > 0 && text[start - 1] == '$') {
            result += '{';
            text.remove_prefix(start + 2);
            continue;
        }
        const auto end = text.find('}', start);
        if (end == std::string_view::npos) {
            throw bad_input("a \"${\" has no closing \"}\"");
        }
        result += value_of(text.substr(start + 2, end - start - 2), variables);
        text.remove_prefix(end + 1);
    }
    return result.append(text);
}

/// Copies yaml-cpp's tree into ours, and adds what yaml-cpp leaves out.
class converter {
public:
    converter(std::string file, const variable_lookup& variables)
        : file_(std::move(file)), variables_(variables) {}

    location at(const YAML::Mark& mark) const {
        return {file_, std::max(mark.line, 0) + 1, std::max(mark.column, 0) + 1};
    }

    node convert(const YAML::Node& source, int depth) {
        node result{.where = at(source.Mark())};
        if (depth > max_depth || ++nodes_ > max_nodes) {
            throw config_error(result.where,
                               "the configuration is too large or too deeply "
                               "nested; does an alias refer to itself?");
        }
        // yaml-cpp gives "?" to plain values, "!" to quoted ones, and a URI to the likes of !!str.
        if (const auto& tag = source.Tag(); tag.size() > 1 && tag.starts_with('!')) {
            throw config_error(
                result.where,
                R"(YAML takes a value that starts with "!" for a tag; put quotes around it)");
        }
        if (source.IsScalar()) {
            result.type = node::kind::scalar;
            result.quoted = source.Tag() != "?";
            result.text = text_of(source);
        } else if (source.IsSequence()) {
            result.type = node::kind::list;
            for (const auto& item : source) {
                result.items.push_back(convert(item, depth + 1));
            }
        } else if (source.IsMap()) {
            result.type = node::kind::map;
            add_entries(result, source, depth);
            merge_anchors(result);
        }
        return result;
    }

private:
    std::string text_of(const YAML::Node& scalar) const {
        try {
            if (!is_utf8(scalar.Scalar())) {
                throw bad_input("the text is not UTF-8; save the file as UTF-8");
            }
            auto text = substitute(scalar.Scalar(), variables_);
            if (!is_utf8(text)) {
                throw bad_input("the value of a variable is not UTF-8");
            }
            return text;
        } catch (const bad_input& fault) {
            throw config_error(at(scalar.Mark()), fault.what());
        }
    }

    void add_entries(node& map, const YAML::Node& source, int depth) {
        for (const auto& pair : source) {
            const auto key = convert(pair.first, depth + 1).expect(node::kind::scalar);
            const auto twin = std::ranges::find(map.entries, key.text, &node::entry::key);
            if (twin != map.entries.end()) {
                throw config_error(
                    key.where,
                    fmt::format("the key \"{}\" is given twice, on lines {} and {}; remove one",
                                excerpt(key.text), twin->where.line, key.where.line));
            }
            auto value = convert(pair.second, depth + 1);
            if (value.type == node::kind::null) {
                value.where = key.where;  // yaml-cpp places an empty value at the next token.
            }
            map.entries.push_back({key.text, key.where, std::move(value)});
        }
    }

    /// The map's own keys win over merged ones, and earlier anchors over later ones.
    static void merge_anchors(node& map) {
        const auto found = std::ranges::find(map.entries, "<<", &node::entry::key);
        if (found == map.entries.end()) {
            return;
        }
        const auto merged = std::move(found->value);
        map.entries.erase(found);
        const bool several = merged.type == node::kind::list;
        for (const auto& anchor : several ? std::span(merged.items) : std::span(&merged, 1)) {
            for (const auto& entry : anchor.expect(node::kind::map).entries) {
                if (map.find(entry.key) == nullptr) {
                    map.entries.push_back(entry);
                }
            }
        }
    }

    std::string file_;
    const variable_lookup& variables_;
    int nodes_ = 0;
};

/// yaml-cpp takes a file whose lines end in CR alone for one line, and so for one comment.
std::string with_line_feeds(std::string_view text) {
    std::string result(text);
    if (text.find('\n') == std::string_view::npos) {
        std::ranges::replace(result, '\r', '\n');
    }
    return result;
}

/// The slips behind most syntax errors, which yaml-cpp's own messages do not name.
std::string_view hint(std::string_view text, int line) {
    for (; line > 1 && text.find('\n') != std::string_view::npos; --line) {
        text.remove_prefix(text.find('\n') + 1);
    }
    text = text.substr(0, text.find('\n'));
    if (text.substr(0, text.find_first_not_of(" \t")).find('\t') != std::string_view::npos) {
        return "; indent with spaces, not tabs";
    }
    if (text.find("\u00a0") != std::string_view::npos) {
        return "; the line has a no-break space, which is no space to YAML";
    }
    if (text.find("${") != std::string_view::npos) {
        return "; inside {...} or [...], put quotes around a value with a ${VARIABLE}";
    }
    return "";
}

}  // namespace

std::optional<std::string> environment_variable(const std::string& name) {
    const char* value = secure_getenv(name.c_str());
    return value == nullptr ? std::nullopt : std::optional<std::string>(value);
}

node parse_yaml(std::string_view text, const std::string& file, const variable_lookup& variables) {
    converter reader(file, variables);
    const auto lines = with_line_feeds(text);
    try {
        auto documents = YAML::LoadAll(lines);
        std::erase_if(documents, [](const YAML::Node& each) { return each.IsNull(); });
        if (documents.size() > 1) {
            throw config_error(reader.at(documents[1].Mark()),
                               "a second YAML document starts here; remove the \"---\" above it");
        }
        return documents.empty() ? node{.where = {file}} : reader.convert(documents.front(), 0);
    } catch (const YAML::Exception& fault) {
        const auto where = reader.at(fault.mark);
        throw config_error(where,
                           fmt::format("invalid YAML: {}{}", fault.msg, hint(lines, where.line)));
    }
}

}  // namespace penstock
