#pragma once

#include <string>

namespace penstock::manual {

/// The JSON Schema of a configuration. It knows each key and the form of its value; how they fit
/// together is for `penstock check`.
std::string schema_json();

}  // namespace penstock::manual
