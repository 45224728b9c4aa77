#include "stages/mongo/held_record.hpp"

#include <limits>

#include <fmt/core.h>

#include "platform/store/mongo/from_json.hpp"
#include "platform/store/mongo/stamp.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"
#include "stages/mongo/merge_patch.hpp"

namespace penstock::mongo {
namespace {

/// An `_id` that repeats the id loses nothing, and is common in what comes from MongoDB.
void check_names(const document& attributes, std::string_view id) {
    if (const auto own_id = attributes["_id"]; own_id.exists() && own_id.bytes() != id) {
        throw bad_input(
            "the attribute \"_id\" differs from the record's id, which MongoDB keeps there; "
            "rename or remove it first");
    }
    if (attributes[own_field].exists()) {
        throw bad_input(fmt::format(
            "the attribute \"{}\" has the name of Penstock's own field; rename or remove it first",
            own_field));
    }
}

value unless_empty(const std::string& text) {
    return text.empty() ? value() : value(text);
}

document own_field_of(const record& item, const version& passed, duration keep_deleted) {
    std::string exact;
    write_version(exact, passed);
    document own{{"epoch", passed.epoch},
                 {"seq", passed.number()},
                 {"source", unless_empty(item.source)},
                 {"parent", unless_empty(item.parent)},
                 {"version", binary{exact}},
                 {"stamp", new_stamp()}};
    if (item.op == operation::erase) {
        own.add("deleted", true).add("expires", wall_now() + keep_deleted);
    }
    return own;
}

}  // namespace

outcome held_record::apply(const record& item, duration keep_deleted) {
    try {
        const auto held = held_version();
        const auto arrived = follow(held, item.version);
        if (arrived < held) {
            return outcome::superseded();
        }
        const auto attributes = attributes_after(item);
        document next{{"_id", item.id}};
        for (const auto& [name, content] : value(attributes).fields()) {
            if (name != "_id" && name != own_field) {
                next.add(name, content);
            }
        }
        next.add(own_field, own_field_of(item, arrived, keep_deleted));
        if (next.size() > max_document_size) {
            return outcome::failed(fmt::format("the document has {} bytes; MongoDB takes up to {}",
                                               next.size(), show_size(max_document_size)));
        }
        content_ = std::move(next);
        return {};
    } catch (const std::runtime_error& fault) {
        return outcome::failed(fault.what());
    }
}

version held_record::held_version() const {
    const auto stored = content_[own_field]["version"];
    if (!stored.exists()) {
        return {.epoch = std::numeric_limits<std::int64_t>::min()};
    }
    varint_reader in(stored.bytes());
    return read_version(in);
}

document held_record::attributes_after(const record& item) const {
    if (item.op == operation::erase) {
        return {};
    }
    auto given = from_json(item.attributes.view());
    check_names(given, item.id);
    return item.op == operation::patch ? merge_patch(content_, given) : std::move(given);
}

std::optional<std::int64_t> stamp_of(const document& stored) {
    if (!stored["_id"].exists()) {
        return std::nullopt;
    }
    return stored[own_field]["stamp"].integer();
}

}  // namespace penstock::mongo
