#include "context/store/parcel_codec.hpp"

#include <stdexcept>

#include "record/varint.hpp"

namespace penstock::context {
namespace {

constexpr std::int64_t format = 1;

/// The members of an address that are plain text, in their stored order.
void for_each_text(auto& to, const auto& visit) {
    for (auto* each : {&to.url, &to.method, &to.topic, &to.user, &to.password, &to.sasl_mechanism,
                       &to.security_protocol}) {
        visit(*each);
    }
}

void write_address(std::string& out, const address& to) {
    write_varints(out, {static_cast<std::int64_t>(to.via), to.timeout.count(), to.qos,
                        to.retain ? 1 : 0, to.key ? 1 : 0});
    if (to.key) {
        write_sized(out, *to.key);
    }
    for_each_text(to, [&](const std::string& text) { write_sized(out, text); });
}

address read_address(varint_reader& in) {
    address to;
    to.via = static_cast<protocol>(in.number());
    to.timeout = duration(in.number());
    to.qos = static_cast<int>(in.number());
    to.retain = in.number() != 0;
    if (in.number() != 0) {
        to.key = in.sized();
    }
    for_each_text(to, [&](std::string& text) { text = in.sized(); });
    return to;
}

}  // namespace

std::string lane_name(const subscription_key& lane) {
    return lane.tenant + '/' + lane.id;
}

subscription_key lane_named(std::string_view name) {
    const auto slash = name.rfind('/');
    return {std::string(name.substr(0, slash)), std::string(name.substr(slash + 1))};
}

std::string pack(const notification& item) {
    std::string out;
    write_varints(out, {format, item.revision, std::ssize(item.headers)});
    for (const auto& [name, value] : item.headers) {
        write_sized(out, name);
        write_sized(out, value);
    }
    write_address(out, item.to);
    write_sized(out, item.body);
    if (!item.defect.empty()) {
        write_sized(out, item.defect);
    }
    return out;
}

void unpack(std::string_view packed, parcel& into) {
    into.size = packed.size();
    auto& item = into.content;
    try {
        varint_reader in(packed);
        if (in.number() != format) {
            throw std::runtime_error("it is stored in a format that this release does not know");
        }
        item.revision = in.number();
        for (auto count = in.number(); count > 0; --count) {
            auto& next = item.headers.emplace_back();
            next.name = in.sized();
            next.value = in.sized();
        }
        item.to = read_address(in);
        item.body = in.sized();
        if (!in.at_end()) {
            item.defect = in.sized();
        }
    } catch (const std::runtime_error& fault) {
        item.defect = fault.what();
    }
}

}  // namespace penstock::context
