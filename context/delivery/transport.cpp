#include "context/delivery/transport.hpp"

#include <algorithm>
#include <mutex>

#include "context/delivery/http_carrier.hpp"
#include "context/delivery/watchdog.hpp"
#include "platform/mqtt/link.hpp"
#include "platform/net/publisher.hpp"
#include "platform/queue/kafka/link.hpp"
#include "platform/queue/queue.hpp"
#include "record/json_check.hpp"
#include "record/record_json.hpp"

namespace penstock::context {
namespace {

void publish(publisher& brokers, const notification& item, const watchdog::reporter& report) {
    const auto& to = item.to;
    // The publisher can say why a broker is silent, so it gets to speak before the watchdog.
    const auto head_start = std::min(to.timeout / 10, duration(100));
    brokers.publish({to.url, to.user, to.password, to.sasl_mechanism, to.security_protocol},
                    {to.topic, item.body, to.qos, to.retain, to.key, item.headers},
                    to.timeout - head_start,
                    [report](outcome result) { report({std::move(result)}); });
}

void publish(queue& topics, const notification& item, const watchdog::reporter& report) {
    topics.send(item.to.topic, {to_message(record_from_json(check_json(item.body)))},
                [report](std::vector<outcome> results) { report({std::move(results.front())}); });
}

class network_transport final : public transport {
public:
    network_transport(std::shared_ptr<const destination_policy> policy, queue& topics)
        : policy_(std::move(policy)),
          topics_(topics),
          mqtt_(mqtt::open_link, policy_),
          kafka_(kafka::open_link, policy_) {}

    /// A `done` that is still running may send again, so it is waited for while all is in place.
    ~network_transport() override { watchdog_.stop(); }

    void send(const notification& item, callback<attempt> done) override {
        const auto report = watchdog_.watch(item.to.timeout, std::move(done));
        try {
            start(item, report);
        } catch (const bad_input& fault) {
            report({outcome::failed(fault.what())});
        } catch (const std::exception& fault) {
            report({outcome::unavailable(fault.what())});
        }
    }

private:
    void start(const notification& item, const watchdog::reporter& report) {
        switch (item.to.via) {
            case protocol::http:
                std::call_once(http_started_,
                               [this] { http_ = std::make_unique<http_carrier>(policy_); });
                http_->send(item, report);
                break;
            case protocol::mqtt:
                publish(mqtt_, item, report);
                break;
            case protocol::kafka:
                publish(kafka_, item, report);
                break;
            case protocol::topic:
                publish(topics_, item, report);
                break;
        }
    }

    std::shared_ptr<const destination_policy> policy_;
    queue& topics_;
    std::once_flag http_started_;
    std::unique_ptr<http_carrier> http_;
    publisher mqtt_;
    publisher kafka_;
    watchdog watchdog_;
};

}  // namespace

std::unique_ptr<transport> open_transport(std::shared_ptr<const destination_policy> policy,
                                          queue& topics) {
    return std::make_unique<network_transport>(std::move(policy), topics);
}

}  // namespace penstock::context
