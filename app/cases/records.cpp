#include "app/cases/records.hpp"

#include "app/config_source.hpp"
#include "platform/options/option_set.hpp"
#include "record/attachment_name.hpp"
#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "record/record_json.hpp"

namespace penstock::cases {
namespace {

struct attachment_options {
    std::optional<std::string> text;
    std::optional<std::string> file;
};

struct record_options {
    std::string id;
    std::string source;
    std::string parent;
    node op;
    node seq;
    node epoch;
    node attributes;
    node annotations;
    option_map<std::string, node> attachments;
};

struct message_options {
    plain_name topic;
    node key;
    node value;
    option_map<std::string, std::string> headers;
};

option_set<attachment_options> attachment_keys() {
    return option_set<attachment_options>()
        .optional("text", &attachment_options::text, "Its content.")
        .optional("file", &attachment_options::file, "A file with its content.");
}

option_set<record_options> record_keys() {
    return option_set<record_options>()
        .required("id", &record_options::id, "It names the record.")
        .optional("source", &record_options::source, "Who has sent it.")
        .optional("parent", &record_options::parent, "The id that a child has come from.")
        .optional("op", &record_options::op, "`put`, `patch` or `delete`.")
        .optional("seq", &record_options::seq, "Its version.")
        .optional("epoch", &record_options::epoch, "Rises when `seq` starts again.")
        .optional("attributes", &record_options::attributes, "Its own fields.")
        .optional("annotations", &record_options::annotations, "What stages note of it.")
        .optional("attachments", &record_options::attachments, "Its files, by name.");
}

option_set<message_options> message_keys() {
    return option_set<message_options>()
        .required("topic", &message_options::topic, "Where it is written.")
        .optional("key", &message_options::key, "Text, or a map that stands for JSON.")
        .optional("value", &message_options::value, "The same. A tombstone has none.")
        .optional("headers", &message_options::headers, "Its headers.");
}

/// A record with just that member, checked as the HTTP API would.
record with_member(std::string_view key, const node& value) {
    const auto json = json_object_writer()
                          .add("id", "-")
                          .add(key, json_view(read_option<json_literal>(value).text))
                          .finish();
    try {
        return record_from_json(json_view(json));
    } catch (...) {
        rethrow_at(value.where);
    }
}

bytes content_of(const std::string& name, const node& source) {
    if (source.type == node::kind::scalar) {
        auto encoded = source;
        encoded.quoted = true;
        const node alone{.type = node::kind::map,
                         .where = source.where,
                         .entries = {{name, source.where, encoded}}};
        try {
            return with_member("attachments", alone).attachments.front().content;
        } catch (const config_error& fault) {
            throw config_error(source.where,
                               fault.cause() + "; or write {text: ...} or {file: ...}");
        }
    }
    const auto given = attachment_keys().read(source.expect(node::kind::map));
    if (given.text && !given.file) {
        return bytes(*given.text);
    }
    if (given.text || !given.file) {
        throw config_error(source.where, R"(give an attachment either "text" or "file")");
    }
    const auto file = std::filesystem::path(source.where.file).parent_path() / *given.file;
    try {
        return bytes(read_small_file(file, file.string()));
    } catch (const config_error& fault) {
        throw config_error(source.where, fault.cause());
    }
}

std::string text_or_json(const node& source) {
    return source.type <= node::kind::scalar ? source.text : read_option<json_literal>(source).text;
}

}  // namespace

record read_record(const node& source) {
    const auto given = record_keys().read(source.expect(node::kind::map));
    record item{.id = given.id,
                .source = given.source,
                .parent = given.parent,
                .op = with_member("op", given.op).op,
                .version = {.epoch = with_member("epoch", given.epoch).version.epoch,
                            .seq = with_member("seq", given.seq).version.seq},
                .attributes = with_member("attributes", given.attributes).attributes,
                .annotations = with_member("annotations", given.annotations).annotations};
    try {
        check_id(item.id);
        for (const auto& [name, content] : given.attachments) {
            check_attachment_name(name);
            item.attachments.push_back({name, content_of(name, content)});
        }
    } catch (...) {
        rethrow_at(source.where);
    }
    if (item.op == operation::erase) {
        item.attachments.clear();
    }
    return item;
}

input read_input(const node& source) {
    if (source.find("topic") == nullptr) {
        return read_record(source);
    }
    const auto given = message_keys().read(source);
    message content{.key = text_or_json(given.key)};
    if (given.value.type != node::kind::null) {
        content.value = bytes(text_or_json(given.value));
    }
    for (const auto& [name, value] : given.headers) {
        content.headers.push_back({name, value});
    }
    return foreign_message{given.topic.text, std::move(content)};
}

}  // namespace penstock::cases
