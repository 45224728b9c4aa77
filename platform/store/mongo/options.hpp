#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "platform/options/option_set.hpp"

namespace penstock::mongo {

struct options {
    /// May hold a password, so it is never shown.
    std::string uri;
    std::string database = "penstock";
    std::size_t pool_size = 8;
};

/// Connects to nothing. Throws config_error.
options read_options(const node& source);
std::vector<option_info> reference();

/// The checks of `read_options`, for options that were read some other way. Throws bad_input.
void check(const options& given);

/// Throws bad_input unless `database` can have a collection of that name.
void check_collection(std::string_view database, std::string_view name);

}  // namespace penstock::mongo
