#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "record/bytes.hpp"
#include "record/field_path.hpp"
#include "record/json_view.hpp"
#include "record/version.hpp"

namespace penstock {

inline constexpr std::size_t max_id_size = 8192;

/// `put` carries the whole state, `patch` a JSON merge patch of it, and `erase`, which users
/// write as "delete", nothing.
enum class operation : std::uint8_t { put, patch, erase };

std::string_view name_of(operation op);
/// Throws bad_input for anything but "put", "patch" and "delete".
operation parse_operation(std::string_view name);

/// Throws bad_input unless `id` is valid UTF-8 of a permitted length.
void check_id(std::string_view id);

/// The text of a valid JSON object; `{}` by default.
class json_object {
public:
    json_object() = default;

    /// Throws bad_input unless `text` is a JSON object. `what` names it in the message.
    static json_object checked(bytes text, std::string_view what);
    /// For text that this program wrote, or has checked already.
    static json_object trusted(std::string text) { return json_object(bytes(std::move(text))); }

    json_view view() const { return json_view(text_.empty() ? "{}" : text_.view()); }
    bytes text() const { return text_.empty() ? bytes("{}") : text_; }
    bool empty() const { return view().text().find('"') == std::string_view::npos; }

private:
    explicit json_object(bytes text) : text_(std::move(text)) {}

    bytes text_;
};

struct attachment {
    std::string name;
    bytes content;
};

/// Leaves only the last attachment of each name, as with JSON members and message headers.
void drop_repeated(std::vector<attachment>& attachments);

/// One version of one thing at a source. Copies are cheap and independent of each other.
struct record {
    std::string id;
    std::string source;
    /// For a child of a split, the id that it came from.
    std::string parent;
    operation op = operation::put;
    /// A delete that stands for a version which a filter turned down. A gate passes it on only if
    /// an earlier version has passed.
    bool filtered = false;
    penstock::version version;
    /// A delete has them only until it registers, since its seq may be among them.
    json_object attributes;
    json_object annotations;
    std::vector<attachment> attachments;

    /// An attribute. The view lasts until the attributes change.
    std::optional<json_view> get(const field_path& path) const;
    void set(const field_path& path, json_view value);
    /// Removes an attribute and returns its JSON text.
    std::optional<std::string> take(const field_path& path);
    /// Applies a JSON merge patch to the attributes. `changes` is an object.
    void merge(json_view changes);

    const attachment* find_attachment(std::string_view name) const;

    /// The bytes of content that it holds.
    std::size_t size() const;
};

}  // namespace penstock
