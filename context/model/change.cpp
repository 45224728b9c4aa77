#include "context/model/change.hpp"

#include <array>
#include <stdexcept>

#include "context/model/entity_codec.hpp"
#include "record/errors.hpp"

namespace penstock::context {
namespace {

constexpr std::array<std::string_view, 4> alteration_names{"entityCreate", "entityChange",
                                                           "entityUpdate", "entityDelete"};
constexpr std::int64_t format = 1;
constexpr std::array name_lists{&change::named, &change::changed, &change::metadata_changed,
                                &change::subscriptions};

/// The stored flags.
constexpr std::int64_t published = 1;
constexpr std::int64_t initial = 2;

change read_change(varint_reader& in) {
    if (in.number() != format) {
        throw std::runtime_error("it is of a later format; upgrade Penstock");
    }
    const auto kind = in.number();
    if (kind < 0 || kind >= std::ssize(alteration_names)) {
        throw std::runtime_error("its kind is unknown");
    }
    change result{.kind = static_cast<alteration>(kind)};
    result.revision = in.number();
    const auto flags = in.number();
    result.is_published = (flags & published) != 0;
    result.is_initial = (flags & initial) != 0;
    result.state = read_stored_entity(in);
    result.replaced = read_stored_attributes(in);
    result.correlator = in.sized();
    result.auth_token = in.sized();
    for (const auto list : name_lists) {
        for (auto count = in.number(); count > 0; --count) {
            (result.*list).emplace_back(in.sized());
        }
    }
    return result;
}

}  // namespace

std::string_view name_of(alteration kind) {
    return alteration_names.at(static_cast<std::size_t>(kind));
}

std::string encode(const change& subject) {
    std::string out;
    write_varints(out,
                  {format, static_cast<std::int64_t>(subject.kind), subject.revision,
                   (subject.is_published ? published : 0) | (subject.is_initial ? initial : 0)});
    write_stored(out, subject.state);
    write_stored(out, subject.replaced);
    write_sized(out, subject.correlator);
    write_sized(out, subject.auth_token);
    for (const auto list : name_lists) {
        write_varints(out, {std::ssize(subject.*list)});
        for (const auto& name : subject.*list) {
            write_sized(out, name);
        }
    }
    return out;
}

change decode_change(std::string_view stored) {
    try {
        varint_reader in(stored);
        return read_change(in);
    } catch (const std::runtime_error& fault) {
        throw bad_input(std::string("a stored change cannot be read: ") + fault.what());
    }
}

}  // namespace penstock::context
