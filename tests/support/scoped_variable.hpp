#pragma once

#include <cstdlib>
#include <optional>
#include <string>

#include "platform/options/yaml.hpp"

namespace penstock::testing {

/// Sets an environment variable for as long as it lives. No other thread may be reading one.
class scoped_variable {
public:
    scoped_variable(std::string name, const std::string& value)
        : name_(std::move(name)), before_(environment_variable(name_)) {
        set(value);
    }
    scoped_variable(const scoped_variable&) = delete;
    scoped_variable& operator=(const scoped_variable&) = delete;
    ~scoped_variable() { set(before_); }

private:
    void set(const std::optional<std::string>& value) const {
        // NOLINTNEXTLINE(concurrency-mt-unsafe)
        value ? setenv(name_.c_str(), value->c_str(), 1) : unsetenv(name_.c_str());
    }

    std::string name_;
    std::optional<std::string> before_;
};

}  // namespace penstock::testing
