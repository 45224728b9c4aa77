#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>

#include <fmt/core.h>

#include "pipeline/stage_spec.hpp"
#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "stages/text/charset.hpp"
#include "stages/text/encoding.hpp"
#include "stages/text/format.hpp"
#include "stages/text/gzip.hpp"
#include "stages/text/media_type.hpp"

namespace penstock {
namespace {

enum class unsupported_action : std::uint8_t { pass, fail };

/// An encoding by iconv's name for it; empty to detect one.
struct encoding_name {
    std::string text;
};

}  // namespace

template <>
struct option_type<unsupported_action> {
    static std::string name() { return "pass or fail"; }
    static unsupported_action read(const node& source) {
        const auto word = read_option<std::string>(source);
        if (word != "pass" && word != "fail") {
            throw bad_input(fmt::format("expected pass or fail, not \"{}\"", excerpt(word)));
        }
        return word == "pass" ? unsupported_action::pass : unsupported_action::fail;
    }
    static std::string show(unsupported_action action) {
        return action == unsupported_action::pass ? "pass" : "fail";
    }
};

template <>
struct option_type<encoding_name> {
    static std::string name() { return "encoding"; }
    static encoding_name read(const node& source) {
        const auto label = read_option<std::string>(source);
        const auto known = text::encoding_for_label(label);
        if (known.empty() && (label.empty() || !text::can_convert(label))) {
            throw bad_input(fmt::format("unknown encoding \"{}\"; `iconv --list` shows the names",
                                        excerpt(label)));
        }
        return {known.empty() ? label : known};
    }
    static std::string show(const encoding_name& encoding) { return encoding.text; }
};

namespace stages {
namespace {

struct extract_options {
    std::string from = "content";
    bool keep = false;
    encoding_name encoding;
    unsupported_action on_unsupported = unsupported_action::pass;
    byte_size max_unpacked_size{32UL * 1024 * 1024};
};

/// Empty unless the record has a string of that name.
std::string text_attribute(const record& item, std::string_view name) {
    const auto value = item.attributes.view().find(name);
    return value && value->is(json_kind::string) ? value->to_text() : "";
}

/// Empty if the record does not say.
std::string file_name(const record& item) {
    if (auto name = text_attribute(item, "name"); !name.empty()) {
        return name;
    }
    const auto path = text_attribute(item, "path");
    return path.substr(path.rfind('/') + 1);
}

/// The name whose extension tells the type of the content, once that is unpacked.
std::string typed_name(const record& item) {
    auto name = file_name(item);
    name = name.empty() ? item.id : name;
    const auto dot = std::min(name.rfind('.'), name.size());
    return equals_ignoring_case(name.substr(dot), ".gz") ? name.substr(0, dot) : name;
}

bool has_title(const record& item) {
    const auto title = item.attributes.view().find("title");
    return title && !title->is(json_kind::null) && !title->equals("");
}

/// Replaces an attached file with its text. A record without the attachment passes unchanged.
class extract_stage final : public heavy_transform {
public:
    explicit extract_stage(extract_options options) : options_(std::move(options)) {}

    void apply(record& item) const override {
        const auto* attached = item.find_attachment(options_.from);
        if (attached == nullptr) {
            return;
        }
        const auto [type, found] = read(item, attached->content.view());
        if (!found && options_.on_unsupported == unsupported_action::fail) {
            throw bad_input(fmt::format(
                "no text can be extracted from {}; `on_unsupported: pass` lets such records go on",
                excerpt(type)));
        }
        json_object_writer changes;
        changes.add("content_type", type);
        const auto title = found && !found->title.empty() ? found->title : file_name(item);
        if (!title.empty() && !has_title(item)) {
            changes.add("title", title);
        }
        // In a patch the null stays, and removes the text of an earlier version.
        changes.add("text", json_view(found ? json_string(found->text) : "null"));
        item.merge(json_view(changes.finish()));
        if (!options_.keep) {
            std::erase_if(item.attachments, [&](auto& each) { return each.name == options_.from; });
        }
    }

private:
    struct reading {
        std::string type;
        std::optional<text::document> found;
    };

    reading read(const record& item, std::string_view content) const {
        // The start of a packed file is enough to turn it down, so a large tar file costs nothing.
        const bool packed = text::is_gzip(content);
        auto unpacked = packed ? text::gunzip(content, text::sniffed_size) : std::string();
        const auto declared = text_attribute(item, "content_type");
        text::raw_file file{.content = packed ? unpacked : content,
                            .charset = text::charset_parameter(declared),
                            .forced_encoding = options_.encoding.text};
        file.type = text::media_type(declared, typed_name(item), file.content);
        const auto reader = text::reader_for(file.type);
        if (reader == nullptr) {
            return {.type = file.type};
        }
        const bool binary = packed && text::may_be_plain_text(file.type) && !text::decode(file);
        if (packed && !binary) {
            unpacked = unpack(content);
            file.content = unpacked;
        }
        auto found = binary ? std::nullopt : reader(file);
        const bool misnamed = !found && file.type.starts_with("text/");
        return {.type = misnamed ? "application/octet-stream" : file.type,
                .found = std::move(found)};
    }

    std::string unpack(std::string_view packed) const {
        const auto limit = options_.max_unpacked_size.count;
        auto content = text::gunzip(packed, std::max(limit, limit + 1));
        if (content.size() > limit) {
            throw bad_input(
                fmt::format("the gzip data expands to more than {}; raise `max_unpacked_size`",
                            show_size(limit)));
        }
        return content;
    }

    extract_options options_;
};

}  // namespace

stage_spec extract_spec() {
    return describe<extract_stage, extract_options>(
               "extract",
               "Reads an attached plain text, Markdown or HTML file, gzip-compressed or not, and "
               "sets the attributes `text`, `content_type` and, if the record has none, `title`.")
        .optional("from", &extract_options::from,
                  "The attachment to read. A record without it passes unchanged.")
        .optional("keep", &extract_options::keep, "Whether the attachment stays on the record.")
        .optional("encoding", &extract_options::encoding,
                  "The encoding of every file, such as `koi8-r`, whatever it declares. Without "
                  "this option each file's encoding is detected.")
        .optional("on_unsupported", &extract_options::on_unsupported,
                  "What happens to a file that is binary or of another format. With `pass` its "
                  "record goes on without `text`, and with `fail` it becomes a dead letter.")
        .optional("max_unpacked_size", &extract_options::max_unpacked_size,
                  "A gzip-compressed file that expands to more than this becomes a dead letter.")
        .example("extract: {on_unsupported: fail}");
}

}  // namespace stages
}  // namespace penstock
