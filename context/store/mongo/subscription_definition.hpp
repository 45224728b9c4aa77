#pragma once

#include <array>
#include <string>
#include <string_view>

#include "platform/store/mongo/bson.hpp"

/// A subscription's definition as the fields of a document in Orion's collection `csubs`.
namespace penstock::context::csubs {

/// Every field that a definition is read from. The last is Penstock's own: the definition's text,
/// where the others lose something of it, such as the digits of 1.10. It counts only while the
/// others agree with it, so a change by another broker shows.
inline constexpr auto definition_fields = std::to_array<std::string_view>({"description",
                                                                           "expiration",
                                                                           "throttling",
                                                                           "entities",
                                                                           "conditions",
                                                                           "expression",
                                                                           "jexlExpression",
                                                                           "altTypes",
                                                                           "notifyOnMetadataChange",
                                                                           "attrs",
                                                                           "blacklist",
                                                                           "metadata",
                                                                           "onlyChanged",
                                                                           "covered",
                                                                           "format",
                                                                           "maxFailsLimit",
                                                                           "custom",
                                                                           "reference",
                                                                           "timeout",
                                                                           "topic",
                                                                           "qos",
                                                                           "retain",
                                                                           "kafkaTopic",
                                                                           "key",
                                                                           "user",
                                                                           "passwd",
                                                                           "saslMechanism",
                                                                           "securityProtocol",
                                                                           "method",
                                                                           "headers",
                                                                           "qs",
                                                                           "payload",
                                                                           "json",
                                                                           "ngsi",
                                                                           "verbatim"});

/// Throws bad_input for a value that MongoDB cannot hold.
mongo::document write_definition(const std::string& definition);

/// Gives JSON for any document. Whether that is a subscription that can be served is for `compile`.
std::string read_definition(mongo::value stored);

}  // namespace penstock::context::csubs
