#pragma once

#include <string_view>
#include <vector>

#include "context/ngsi/members.hpp"
#include "context/subscriptions/form/macros.hpp"
#include "record/message.hpp"

namespace penstock::context {

/// The headers that notifications have without being asked.
namespace header_names {
inline constexpr std::string_view content_type = "Content-Type";
inline constexpr std::string_view accept = "Accept";
inline constexpr std::string_view user_agent = "User-Agent";
inline constexpr std::string_view tenant = "Fiware-Service";
inline constexpr std::string_view service_path = "Fiware-ServicePath";
inline constexpr std::string_view correlator = "Fiware-Correlator";
inline constexpr std::string_view attrs_format = "Ngsiv2-AttrsFormat";
inline constexpr std::string_view auth_token = "X-Auth-Token";
inline constexpr std::string_view id = "Penstock-Notification-Id";
}  // namespace header_names

/// With control characters percent-encoded.
std::string header_value(std::string_view text);

/// Those that have a value, each as `header_value` gives it.
std::vector<header> filled_headers(
    std::initializer_list<std::pair<std::string_view, std::string_view>> fields);

/// The `headers` of a custom notification. One replaces a header of the same name, or removes it
/// if its value is empty. Those that identify or frame the message are ignored.
class custom_headers {
public:
    custom_headers() = default;
    /// Throws bad_input.
    explicit custom_headers(const members& given);

    void apply(macro_values& values, std::vector<header>& headers) const;

    /// Brings headers that an earlier definition made in line with this one, as far as that needs
    /// no entity. The Content-Type stays, since the body does.
    void reapply(std::vector<header>& headers) const;

private:
    struct entry {
        text_template name;
        text_template value;
    };

    std::vector<entry> entries_;
};

}  // namespace penstock::context
