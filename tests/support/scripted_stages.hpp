#pragma once

#include <functional>
#include <memory>
#include <string>

#include "pipeline/stage_spec.hpp"
#include "platform/http/client.hpp"
#include "record/errors.hpp"

namespace penstock::testing {

/// Turns down records that have `hidden`, and throws for those that have `poison`.
class picky_stage final : public selector {
public:
    truth admits(const record& item) const override {
        if (item.attributes.view().find("poison")) {
            throw bad_input("it is poison");
        }
        static const condition is_shown("!attributes.hidden");
        return is_shown.test(item);
    }
};

/// A stage of that kind, with no options of its own.
template <typename Kind>
stage_spec spec_of(const std::string& name, const std::function<std::unique_ptr<stage>()>& make) {
    return {{.name = name}, [make](const node&, auto) {
                return stage_plan{.is_target = std::derived_from<Kind, target>,
                                  .selects = std::derived_from<Kind, selector>,
                                  .splits = std::derived_from<Kind, splitter>,
                                  .make = [make](auto&) { return make(); }};
            }};
}

inline http::client& unused_http_client() {
    static http::client unused;
    return unused;
}

}  // namespace penstock::testing
