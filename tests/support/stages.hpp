#pragma once

#include <future>
#include <memory>
#include <string_view>
#include <vector>

#include "pipeline/stage_spec.hpp"
#include "platform/http/client.hpp"
#include "platform/options/yaml.hpp"
#include "tests/support/fake_queue.hpp"
#include "tests/support/temp_folder.hpp"

namespace penstock::testing {

/// Makes stages from the YAML that a user would write. It must outlive them.
struct stage_bench {
    temp_folder folder;
    fake_queue topics;
    http::client client;
    stage_context context{.data_dir = folder.path(), .queue = topics, .http = client};

    /// `Kind` is transform, selector, async_stage or target.
    template <typename Kind>
    std::shared_ptr<Kind> make(const stage_spec& spec, std::string_view options = "") {
        const std::shared_ptr<stage> made =
            spec.configure(parse_yaml(options, "test.yaml"), {}).make(context);
        return {made, &dynamic_cast<Kind&>(*made)};
    }
};

/// Makes one call and waits for its end.
inline stage_call call_and_wait(async_stage& subject, std::vector<record> records,
                                duration timeout = std::chrono::seconds(30)) {
    std::promise<stage_call> promise;
    auto future = promise.get_future();
    std::vector<outcome> outcomes(records.size());
    subject.start({std::move(records), std::move(outcomes), timeout},
                  [promise = std::move(promise)](stage_call call) mutable {
                      promise.set_value(std::move(call));
                  });
    return future.get();
}

}  // namespace penstock::testing
