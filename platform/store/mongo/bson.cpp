#include "platform/store/mongo/bson.hpp"

#include <bit>
#include <cassert>
#include <cstring>
#include <memory>
#include <optional>

#include <bson/bson.h>

namespace penstock::mongo {
namespace {

static_assert(std::endian::native == std::endian::little, "numbers are copied as they are");

template <typename Number>
void append(std::string& out, Number number) {
    out.append(reinterpret_cast<const char*>(&number), sizeof number);
}

const std::uint8_t* data_of(std::string_view bytes) {
    return reinterpret_cast<const std::uint8_t*>(bytes.data());
}

}  // namespace

/// Walks a document or an array. Other values have no fields.
class value::reader {
public:
    explicit reader(const value& container)
        : bytes_(container.content_),
          has_more_((container.is(kind::document) || container.is(kind::array)) &&
                    bson_iter_init_from_data(&at_, data_of(bytes_), bytes_.size()) &&
                    bson_iter_next(&at_)) {}

    std::optional<field> next() {
        if (!has_more_) {
            return std::nullopt;
        }
        field found{.name = {bson_iter_key(&at_), bson_iter_key_len(&at_)}};
        auto& content = found.content;
        content.type_ = static_cast<kind>(bson_iter_type(&at_));
        // The type and the name, with its NUL, come first.
        const auto start = bson_iter_offset(&at_) + found.name.size() + 2;
        has_more_ = bson_iter_next(&at_);
        const auto end = has_more_ ? bson_iter_offset(&at_) : bytes_.size() - 1;
        decode(bytes_.substr(start, end - start), content);
        return found;
    }

    /// Passes over other fields without decoding them.
    std::optional<field> next(std::string_view name) {
        while (has_more_ &&
               name != std::string_view(bson_iter_key(&at_), bson_iter_key_len(&at_))) {
            has_more_ = bson_iter_next(&at_);
        }
        return next();
    }

private:
    template <typename Number>
    static Number read(std::string_view bytes) {
        Number number{};
        bytes.copy(reinterpret_cast<char*>(&number), sizeof number);
        return number;
    }

    /// The reverse of `document::add`.
    static void decode(std::string_view bytes, value& into) {
        switch (into.type_) {
            case kind::boolean:
                into.number_ = read<std::uint8_t>(bytes);
                break;
            case kind::int32:
                into.number_ = read<std::int32_t>(bytes);
                break;
            case kind::real:
            case kind::date:
            case kind::int64:
                into.number_ = read<std::int64_t>(bytes);
                break;
            case kind::string:
                into.content_ = bytes.substr(4, bytes.size() - 5);
                break;
            case kind::binary:
                into.number_ = read<std::uint8_t>(bytes.substr(4));
                into.content_ = bytes.substr(5);
                break;
            default:
                into.content_ = bytes;
        }
    }

    bson_iter_t at_{};
    std::string_view bytes_;
    bool has_more_;
};

value::value(double number) : type_(kind::real), number_(std::bit_cast<std::int64_t>(number)) {}
value::value(const document& inner) : type_(kind::document), content_(inner.bytes()) {}
value::value(const array& inner) : type_(kind::array), content_(inner.bytes()) {}

value value::encoded(kind type, std::string_view content) {
    value made;
    made.type_ = type;
    made.content_ = content;
    return made;
}

std::int64_t value::integer() const {
    return is(kind::int32) || is(kind::int64) ? number_ : 0;
}

double value::real() const {
    return is(kind::real) ? std::bit_cast<double>(number_) : static_cast<double>(integer());
}

std::string_view value::bytes() const {
    return is(kind::string) || is(kind::binary) || is(kind::object_id) || is(kind::decimal)
               ? content_
               : std::string_view();
}

std::vector<field> value::fields() const {
    std::vector<field> all;
    for (reader in(*this); const auto each = in.next();) {
        all.push_back(*each);
    }
    return all;
}

value value::operator[](std::string_view name) const {
    const auto found = reader(*this).next(name);
    return found ? found->content : value();
}

std::string value::show() const {
    bson_t view;
    if (!is(kind::document) || !bson_init_static(&view, data_of(content_), content_.size())) {
        return "";
    }
    const std::unique_ptr<char, decltype(&bson_free)> text(
        bson_as_relaxed_extended_json(&view, nullptr), bson_free);
    return text ? text.get() : "";
}

document::document(std::initializer_list<field> fields) {
    for (const auto& [name, content] : fields) {
        add(name, content);
    }
}

document document::of(value source) {
    document copy;
    if (source.is(value::kind::document)) {
        copy.bytes_ = source.content_;
    }
    return copy;
}

document& document::add(std::string_view name, value content) {
    assert(name.find('\0') == std::string_view::npos);
    if (!content.exists()) {
        return *this;
    }
    // The new field starts where the closing NUL was.
    bytes_.back() = static_cast<char>(content.type_);
    bytes_.append(name).push_back('\0');
    const auto length = static_cast<std::int32_t>(content.content_.size());
    switch (content.type_) {
        case value::kind::boolean:
            append(bytes_, static_cast<std::uint8_t>(content.number_));
            break;
        case value::kind::int32:
            append(bytes_, static_cast<std::int32_t>(content.number_));
            break;
        case value::kind::real:
        case value::kind::date:
        case value::kind::int64:
            append(bytes_, content.number_);
            break;
        case value::kind::string:
            append(bytes_, length + 1);
            bytes_.append(content.content_).push_back('\0');
            break;
        case value::kind::binary:
            append(bytes_, length);
            append(bytes_, static_cast<std::uint8_t>(content.number_));
            bytes_.append(content.content_);
            break;
        default:
            bytes_.append(content.content_);
    }
    bytes_.push_back('\0');
    const auto total = static_cast<std::int32_t>(bytes_.size());
    std::memcpy(bytes_.data(), &total, sizeof total);
    return *this;
}

array::array(std::initializer_list<value> elements) {
    for (const auto& each : elements) {
        add(each);
    }
}

array& array::add(value element) {
    elements_.add(std::to_string(count_++), element);
    return *this;
}

}  // namespace penstock::mongo
