#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

/// The compact form of stored values: zigzag varints, and strings behind their length.
namespace penstock {

void write_varints(std::string& out, std::initializer_list<std::int64_t> numbers);
void write_sized(std::string& out, std::string_view content);

/// Reads values back in the order written. Throws std::runtime_error if the data ends early.
class varint_reader {
public:
    explicit varint_reader(std::string_view data) : rest_(data) {}

    std::int64_t number();
    std::string_view sized();
    bool at_end() const { return rest_.empty(); }

private:
    std::string_view rest_;
};

}  // namespace penstock
