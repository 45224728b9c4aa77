#include <algorithm>

#include "pipeline/stage_spec.hpp"
#include "platform/queue/queue.hpp"

namespace penstock::stages {
namespace {

struct publish_options {
    plain_name topic;

    std::string published_topic() const { return topic.text; }
};

class publish_stage final : public target {
public:
    publish_stage(const publish_options& options, stage_context& context)
        : topic_(options.topic.text), queue_(context.queue) {}

    call_limits limits() const override { return {.batch = 2048, .calls = 16}; }

    void start(stage_call call, callback<stage_call> done) override {
        std::vector<message> messages;
        messages.reserve(call.records.size());
        std::ranges::transform(call.records, std::back_inserter(messages), to_message);
        queue_.send(topic_, std::move(messages),
                    [done = std::move(done)](std::vector<outcome> outcomes) mutable {
                        done({.outcomes = std::move(outcomes)});
                    });
    }

private:
    std::string topic_;
    queue& queue_;
};

}  // namespace

stage_spec publish_spec() {
    return describe<publish_stage, publish_options>(
               "publish",
               "Writes each record to a topic, keyed by its id and with its version, for another "
               "pipeline or program to read.")
        .required("topic", &publish_options::topic, "The topic. It is created if it is missing.")
        .example("publish: enriched");
}

}  // namespace penstock::stages
