#include "resequencer/mark.hpp"

namespace penstock {
namespace {

enum class whole_form : std::uint8_t { same_as_highest = 0, none = 1, follows = 2 };

whole_form form_of(const mark& value) {
    if (!value.whole) {
        return whole_form::none;
    }
    return *value.whole == value.highest ? whole_form::same_as_highest : whole_form::follows;
}

}  // namespace

std::string write_mark(const mark& value) {
    std::string stored;
    stored.reserve(48);
    const auto form = form_of(value);
    write_varints(stored, {static_cast<std::int64_t>(value.target), value.registered_through,
                           static_cast<std::int64_t>(form)});
    write_version(stored, value.highest);
    if (value.whole && form == whole_form::follows) {
        write_version(stored, *value.whole);
    }
    return stored;
}

mark read_mark(std::string_view stored) {
    varint_reader in(stored);
    mark value;
    value.target = static_cast<mark::state>(in.number());
    value.registered_through = in.number();
    const auto form = static_cast<whole_form>(in.number());
    value.highest = read_version(in);
    if (form != whole_form::none) {
        value.whole = form == whole_form::follows ? read_version(in) : value.highest;
    }
    return value;
}

}  // namespace penstock
