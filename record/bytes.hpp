#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace penstock {

/// Immutable bytes that copies share, so that copying a record does not copy its content.
class bytes {
public:
    bytes() = default;
    explicit bytes(std::string content)
        : content_(std::make_shared<const std::string>(std::move(content))) {}

    std::string_view view() const { return content_ ? *content_ : std::string_view(); }
    std::size_t size() const { return view().size(); }
    bool empty() const { return view().empty(); }

    friend bool operator==(const bytes& a, const bytes& b) { return a.view() == b.view(); }

private:
    std::shared_ptr<const std::string> content_;
};

}  // namespace penstock
