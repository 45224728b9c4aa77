#pragma once

#include <initializer_list>
#include <string_view>

#include <boost/json/object.hpp>

/// The pieces of a JSON Schema, in draft 7, which editors know best.
namespace penstock::manual {

boost::json::object any_of(std::initializer_list<boost::json::object> choices);
boost::json::object list_of(const boost::json::object& item);
boost::json::object map_of(const boost::json::object& value);
/// Refers to one of the definitions.
boost::json::object defined(std::string_view name);

/// For the values of a type, by its name in the reference. A type that a user's stage has made up
/// takes any value. Wherever text is not allowed, a variable still is.
boost::json::object value_schema(std::string_view type);

}  // namespace penstock::manual
