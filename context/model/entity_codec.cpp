#include "context/model/entity_codec.hpp"

namespace penstock::context {
namespace {

void write_named_value(std::string& out, const auto& item) {
    write_sized(out, item.name);
    write_sized(out, item.type);
    write_sized(out, item.value);
}

void read_named_value(varint_reader& in, auto& item) {
    item.name = in.sized();
    item.type = in.sized();
    item.value = in.sized();
}

}  // namespace

void write_stored(std::string& out, const std::vector<attribute>& attributes) {
    write_varints(out, {std::ssize(attributes)});
    for (const auto& each : attributes) {
        write_named_value(out, each);
        write_varints(out, {each.created, each.modified, std::ssize(each.metadata)});
        for (const auto& datum : each.metadata) {
            write_named_value(out, datum);
        }
    }
}

void write_stored(std::string& out, const entity& subject) {
    write_sized(out, subject.key.id);
    write_sized(out, subject.key.type);
    write_sized(out, subject.key.service_path);
    write_varints(out, {subject.created, subject.modified});
    write_stored(out, subject.attributes);
}

std::vector<attribute> read_stored_attributes(varint_reader& in) {
    std::vector<attribute> attributes;
    for (auto count = in.number(); count > 0; --count) {
        auto& next = attributes.emplace_back();
        read_named_value(in, next);
        next.created = in.number();
        next.modified = in.number();
        for (auto data = in.number(); data > 0; --data) {
            read_named_value(in, next.metadata.emplace_back());
        }
    }
    return attributes;
}

entity read_stored_entity(varint_reader& in) {
    entity result;
    result.key.id = in.sized();
    result.key.type = in.sized();
    result.key.service_path = in.sized();
    result.created = in.number();
    result.modified = in.number();
    result.attributes = read_stored_attributes(in);
    return result;
}

}  // namespace penstock::context
