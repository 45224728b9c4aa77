#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "platform/options/option_types.hpp"

namespace penstock {

/// What the documentation says of one option.
struct option_info {
    std::string key;
    std::string type;
    std::string doc;
    bool required = false;
    std::string fallback;
};

/// Reads the value of one option into the struct that `options` points to.
using option_reader = std::function<void(void* options, const node& value)>;

/// The part of option_set that does not depend on the struct, so it is compiled once.
class option_table {
public:
    const std::vector<option_info>& info() const { return info_; }

protected:
    void add(option_info info, option_reader reader);
    void read_into(void* options, const node& source, std::span<const std::string> shared) const;

private:
    std::vector<option_info> info_;
    std::vector<option_reader> readers_;
};

/// The options of one component, declared once: key, member and meaning. Reading, validation and
/// documentation all come from this. A default is the member's initial value.
template <typename Options>
class option_set : public option_table {
public:
    template <typename T>
    option_set& required(std::string key, T Options::* member, std::string doc) {
        add({std::move(key), option_type<T>::name(), std::move(doc), true, ""}, reader(member));
        return *this;
    }

    template <typename T>
    option_set& optional(std::string key, T Options::* member, std::string doc) {
        const Options defaults{};
        add({std::move(key), option_type<T>::name(), std::move(doc), false,
             option_type<T>::show(defaults.*member)},
            reader(member));
        return *this;
    }

    /// Throws config_error. The keys in `shared` are read by someone else and pass. A value that
    /// is not a map is short for the first option, as in `publish: orders`.
    Options read(const node& source, std::span<const std::string> shared = {}) const {
        Options options{};
        read_into(&options, source, shared);
        return options;
    }

private:
    template <typename T>
    static option_reader reader(T Options::* member) {
        return [member](void* options, const node& value) {
            static_cast<Options*>(options)->*member = read_option<T>(value);
        };
    }
};

}  // namespace penstock
