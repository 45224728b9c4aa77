#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "platform/executor.hpp"

/// BSON as plain values, so that a query reads as it does in MongoDB's manual:
///
///     document{{"_id", id}, {"rank", document{{"$lte", rank}}}}
namespace penstock::mongo {

/// The most that MongoDB stores as one document.
inline constexpr std::size_t max_document_size = 16UL * 1024 * 1024;

class array;
class document;
struct field;

struct binary {
    std::string_view content;
};

/// One value. It does not own the string, document or array that it stands for.
///
/// Reading is lenient, because anyone may have written what the server holds: a value of another
/// type gives zero, or nothing.
class value {
public:
    /// The numbers are BSON's. A value that was read can also have one that is not named here.
    enum class kind : std::uint8_t {
        missing = 0x00,
        real = 0x01,
        string = 0x02,
        document = 0x03,
        array = 0x04,
        binary = 0x05,
        object_id = 0x07,
        boolean = 0x08,
        date = 0x09,
        null = 0x0A,
        int32 = 0x10,
        int64 = 0x12,
        decimal = 0x13,
    };

    value() = default;
    value(std::nullptr_t) : type_(kind::null) {}
    value(bool flag) : type_(kind::boolean), number_(flag ? 1 : 0) {}
    value(std::int32_t number) : type_(kind::int32), number_(number) {}
    value(std::int64_t number) : type_(kind::int64), number_(number) {}
    value(double number);
    value(wall_time at) : type_(kind::date), number_(milliseconds_of(at)) {}
    value(std::string_view text) : type_(kind::string), content_(text) {}
    value(const std::string& text) : value(std::string_view(text)) {}
    value(const char* text) : value(std::string_view(text)) {}
    value(binary data) : type_(kind::binary), content_(data.content) {}
    value(const document& inner);
    value(const array& inner);

    /// A document, an array, an object id or a decimal, from its bytes.
    static value encoded(kind type, std::string_view content);

    kind type() const { return type_; }
    bool is(kind type) const { return type_ == type; }
    bool exists() const { return !is(kind::missing); }

    std::int64_t integer() const;
    /// A double, or a whole number.
    double real() const;
    bool flag() const { return is(kind::boolean) && number_ != 0; }
    wall_time date() const { return wall_time(duration(is(kind::date) ? number_ : 0)); }
    /// The content of a string, of binary data, of an object id or of a decimal.
    std::string_view bytes() const;
    /// The fields of a document, or the elements of an array.
    std::vector<field> fields() const;
    value operator[](std::string_view name) const;

    /// A document as Extended JSON, for messages.
    std::string show() const;

private:
    friend class document;
    class reader;

    kind type_ = kind::missing;
    /// A number, a flag, a date, the bits of a double, or the subtype of binary data.
    std::int64_t number_ = 0;
    std::string_view content_;
};

struct field {
    /// Has no NUL.
    std::string_view name;
    value content;
};

/// Owns its bytes. Values are copied in as they are added.
class document {
public:
    document() = default;
    document(std::initializer_list<field> fields);
    /// A copy. Empty if `source` is not a document.
    static document of(value source);

    /// A missing value adds nothing.
    document& add(std::string_view name, value content);

    value operator[](std::string_view name) const { return value(*this)[name]; }
    std::string_view bytes() const { return bytes_; }
    std::size_t size() const { return bytes_.size(); }

private:
    std::string bytes_{"\5\0\0\0\0", 5};
};

class array {
public:
    array() = default;
    array(std::initializer_list<value> elements);

    array& add(value element);

    std::string_view bytes() const { return elements_.bytes(); }

private:
    document elements_;
    std::size_t count_ = 0;
};

}  // namespace penstock::mongo
