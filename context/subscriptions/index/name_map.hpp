#pragma once

#include <memory>
#include <string>

#include <absl/container/flat_hash_map.h>

#include "context/model/filter.hpp"
#include "context/subscriptions/index/pattern_set.hpp"

namespace penstock::context {

/// Values that are filed under name filters, and found by a name that fits those.
template <typename Value>
class name_map {
public:
    bool empty() const { return !of_all_ && by_name_.empty() && !patterned_; }

    /// Calls `edit` with the filter's value, or with that of each name that it lists. A value is
    /// made if there is none, and dropped if it is left empty.
    template <typename Edit>
    void edit(const name_filter& filter, const Edit& edit) {
        for (const auto& name : filter.names) {
            auto& value = by_name_[name];
            edit(value);
            if (value.empty()) {
                by_name_.erase(name);
            }
        }
        if (filter.regex) {
            edit_patterned(filter.regex_text, *filter.regex, edit);
        } else if (filter.is_open()) {
            edit(made(of_all_));
            if (of_all_->empty()) {
                of_all_.reset();
            }
        }
    }

    /// Calls `visit` with the value of each filter that `name` fits.
    template <typename Visit>
    void visit(const std::string& name, const Visit& visit) const {
        if (of_all_) {
            visit(*of_all_);
        }
        if (const auto found = by_name_.find(name); found != by_name_.end()) {
            visit(found->second);
        }
        if (patterned_) {
            for (const auto* each : patterned_->patterns.found_in(name)) {
                visit(patterned_->by_text.at(each->text));
            }
        }
    }

private:
    struct patterned {
        pattern_set patterns;
        absl::flat_hash_map<std::string, Value> by_text;
    };

    template <typename Part>
    static Part& made(std::unique_ptr<Part>& part) {
        if (!part) {
            part = std::make_unique<Part>();
        }
        return *part;
    }

    template <typename Edit>
    void edit_patterned(const std::string& text, const pattern& compiled, const Edit& edit) {
        auto& [patterns, by_text] = made(patterned_);
        const auto [place, is_new] = by_text.try_emplace(text);
        if (is_new) {
            patterns.add({text, compiled});
        }
        edit(place->second);
        if (place->second.empty()) {
            by_text.erase(place);
            patterns.remove(text);
        }
        if (by_text.empty()) {
            patterned_.reset();
        }
    }

    /// There is one of these maps for each id, so the parts that most lack take no room.
    std::unique_ptr<Value> of_all_;
    absl::flat_hash_map<std::string, Value> by_name_;
    std::unique_ptr<patterned> patterned_;
};

}  // namespace penstock::context
