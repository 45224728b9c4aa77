#include "platform/queue/kafka/link.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <mutex>
#include <set>
#include <utility>

#include <absl/strings/ascii.h>
#include <librdkafka/rdkafka.h>

#include "platform/net/bell.hpp"
#include "platform/net/destination_policy.hpp"
#include "platform/net/endpoint.hpp"
#include "platform/queue/kafka/produce.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::kafka {
namespace {

constexpr std::uint16_t default_port = 9092;
/// librdkafka never forgets a topic, so a client that has known so many is replaced.
constexpr std::size_t most_topics = 1000;

bool is_topic_name(std::string_view name) {
    constexpr std::size_t longest = 249;
    const auto allowed = [](char c) {
        return absl::ascii_isalnum(c) || c == '.' || c == '_' || c == '-';
    };
    return !name.empty() && name.size() <= longest && name != "." && name != ".." &&
           std::ranges::all_of(name, allowed);
}

property_list login_properties(const broker_access& access) {
    if (access.user.empty()) {
        return {};
    }
    const auto& mechanism = access.sasl_mechanism;
    if (mechanism != "PLAIN" && mechanism != "SCRAM-SHA-256" && mechanism != "SCRAM-SHA-512") {
        throw bad_input("the SASL mechanism must be PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512");
    }
    const auto protocol = access.security_protocol.empty() ? "SASL_SSL" : access.security_protocol;
    if (protocol != "SASL_SSL" && protocol != "SASL_PLAINTEXT") {
        throw bad_input("the security protocol must be SASL_SSL or SASL_PLAINTEXT");
    }
    return {{"security.protocol", protocol},
            {"sasl.mechanism", mechanism},
            {"sasl.username", access.user},
            {"sasl.password", access.password}};
}

kafka_options options_for(const broker_access& access) {
    std::string brokers;
    for (const auto& each : read_endpoints(access.url, "kafka", default_port)) {
        brokers += (brokers.empty() ? "" : ",") + each.text();
    }
    return {.brokers = std::move(brokers), .properties = login_properties(access)};
}

/// Applies the policy on librdkafka's threads, which may outlive the link.
class gatekeeper {
public:
    explicit gatekeeper(std::shared_ptr<const destination_policy> policy)
        : policy_(std::move(policy)) {}

    /// It rings for a denial, and for librdkafka's events.
    const bell& news() const { return news_; }

    bool admits(std::string_view host, std::string_view address) {
        if (!policy_->objection(host, address)) {
            return true;
        }
        const std::scoped_lock lock(mutex_);
        turned_away_.emplace(host);
        news_.ring();
        return false;
    }

    /// Throws bad_input if a broker that was turned away has no other address that would pass.
    void check() {
        std::unique_lock lock(mutex_);
        const auto hosts = std::exchange(turned_away_, {});
        lock.unlock();
        for (const auto& host : hosts) {
            resolve_allowed(host, *policy_);
        }
    }

private:
    std::shared_ptr<const destination_policy> policy_;
    bell news_;
    std::mutex mutex_;
    std::set<std::string> turned_away_;
};

client::settings settings_with(const std::shared_ptr<gatekeeper>& gate) {
    return {.kind = client::role::producer,
            .fixed = {{"enable.idempotence", "true"},
                      {"acks", "all"},
                      {"partitioner", "murmur2_random"},
                      {"linger.ms", "2"},
                      {"message.timeout.ms", "30000"},
                      // Whether topics are made on demand, and how large a message may be, is for
                      // the cluster's owner to say.
                      {"allow.auto.create.topics", "true"},
                      {"message.max.bytes", "67108864"},
                      {"queue.buffering.max.kbytes", "65536"},
                      {"topic.metadata.propagation.max.ms", "3000"},
                      {"topic.metadata.refresh.interval.ms", "60000"}},
            .events = RD_KAFKA_EVENT_DR,
            .may_connect = [gate](std::string_view host, std::string_view address) {
                return gate->admits(host, address);
            }};
}

/// One librdkafka producer, which finds the brokers and reconnects by itself.
class producer_link final : public broker_link {
public:
    producer_link(const broker_access& access, std::shared_ptr<const destination_policy> policy)
        : gate_(std::make_shared<gatekeeper>(std::move(policy))),
          home_(options_for(access)),
          client_(home_, settings_with(gate_)),
          events_(rd_kafka_queue_get_main(client_.get())) {
        const eventfd_t ring = 1;
        rd_kafka_queue_io_event_enable(events_.get(), gate_->news().descriptor(), &ring,
                                       sizeof ring);
        gate_->news().ring();  // For the events that came before that.
    }
    producer_link(const producer_link&) = delete;
    producer_link& operator=(const producer_link&) = delete;

    ~producer_link() override {
        rd_kafka_queue_io_event_enable(events_.get(), -1, nullptr, 0);
        rd_kafka_purge(client_.get(), RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT |
                                          RD_KAFKA_PURGE_F_NON_BLOCKING);
    }

    bool has_room() const override { return !is_spent(); }
    bool is_spent() const override { return topics_.size() >= most_topics; }

    outcome publish(std::uint64_t ticket, const publication& item) override {
        if (!is_topic_name(item.topic)) {
            return outcome::failed(fmt::format(
                R"("{}" is no Kafka topic: use up to 249 letters, digits, ".", "_" and "-")",
                excerpt(item.topic)));
        }
        auto& topic = topics_[item.topic];
        if (!topic) {
            topic = client_.open_topic(item.topic);
        }
        const int code = produce(client_, topic.get(),
                                 {.key = item.key,
                                  .value = item.body,
                                  .headers = item.headers,
                                  .label = std::bit_cast<void*>(ticket),
                                  .copy_value = true});
        return judge(code, item.topic, true);
    }

    pollfd interest() const override {
        return {.fd = gate_->news().descriptor(), .events = POLLIN};
    }

    void advance(std::vector<receipt>& receipts) override {
        gate_->news().clear();
        while (const auto next = own(rd_kafka_queue_poll(events_.get(), 0))) {
            if (rd_kafka_event_type(next.get()) == RD_KAFKA_EVENT_DR) {
                read_report(next, receipts);
            } else if (rd_kafka_event_type(next.get()) == RD_KAFKA_EVENT_ERROR) {
                check_error(next);
            }
        }
        gate_->check();
    }

    std::string explain_silence() const override {
        return describe(client_.explain(RD_KAFKA_RESP_ERR__MSG_TIMED_OUT));
    }

private:
    void read_report(const event& report, std::vector<receipt>& receipts) const {
        const bool alone = rd_kafka_event_message_count(report.get()) == 1;
        while (const auto* each = rd_kafka_event_message_next(report.get())) {
            receipts.push_back({std::bit_cast<std::uint64_t>(each->_private),
                                judge(each->err, rd_kafka_topic_name(each->rkt), alone)});
        }
    }

    /// Throws for those that librdkafka's own attempts will not mend.
    void check_error(const event& fault) const {
        if (rd_kafka_event_error_is_fatal(fault.get()) != 0 ||
            rd_kafka_event_error(fault.get()) == RD_KAFKA_RESP_ERR__AUTHENTICATION) {
            throw std::runtime_error(describe(rd_kafka_event_error_string(fault.get())));
        }
    }

    /// A broker refuses a batch whole, so only a message that was `alone` is known to be at fault.
    outcome judge(int code, std::string_view topic, bool alone) const {
        if (code == RD_KAFKA_RESP_ERR_NO_ERROR) {
            return {};
        }
        auto reason =
            describe(fmt::format("cannot write to \"{}\": {}", topic, client_.explain(code)));
        const bool is_final = code == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED ||
                              code == RD_KAFKA_RESP_ERR_TOPIC_EXCEPTION ||
                              (alone && (is_about_size(code) || is_about_content(code)));
        return is_final ? outcome::failed(std::move(reason))
                        : outcome::unavailable(std::move(reason));
    }

    std::string describe(std::string_view fault) const {
        return fmt::format("Kafka at {}: {}", excerpt(home_.options().brokers),
                           excerpt(fault, 500));
    }

    std::shared_ptr<gatekeeper> gate_;
    cluster home_;
    client client_;
    owned<rd_kafka_queue_s> events_;
    std::map<std::string, owned<rd_kafka_topic_s>> topics_;
};

}  // namespace

std::unique_ptr<broker_link> open_link(const broker_access& access,
                                       const std::shared_ptr<const destination_policy>& policy) {
    return std::make_unique<producer_link>(access, policy);
}

}  // namespace penstock::kafka
