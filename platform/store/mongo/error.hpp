#pragma once

#include <stdexcept>

namespace penstock::mongo {

/// MongoDB could not be reached, or did not do what was asked. A write may still have happened.
class error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

}  // namespace penstock::mongo
