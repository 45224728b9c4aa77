#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "context/store/bounds.hpp"

/// The entries of the embedded store's indexes of values. A term is a few bytes that sort as its
/// value does, except that long texts, objects, arrays and very close numbers can share one.
namespace penstock::context::embedded {

/// What an index holds.
struct index_spec {
    enum class purpose : std::uint8_t {
        /// A term for the value, or for each of its elements, and none if it is missing.
        filter,
        /// One term for each entity.
        sort,
    };

    purpose use = purpose::filter;
    value_path path;
};

/// The stored form.
std::string encode(const index_spec& spec);
index_spec decode_index_spec(std::string_view stored);

/// Sorted, and each once.
std::vector<std::string> terms_of(const entity& subject, const index_spec& spec);

/// Whether all values that have this term are equal.
bool is_precise(std::string_view term);

struct term_range {
    std::string low;
    std::string high;
};

/// Where an index for filters has the entities that are within these bounds.
std::vector<term_range> term_ranges(const value_bounds& bounds);

}  // namespace penstock::context::embedded
