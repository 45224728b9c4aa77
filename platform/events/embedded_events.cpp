#include <mutex>
#include <utility>

#include "platform/events/event_store.hpp"

namespace penstock::events {
namespace {

class embedded_events final : public event_store {
public:
    void enroll(const enrollment& consumer) override {
        const std::scoped_lock lock(mutex_);
        const auto [place, is_new] = members_.try_emplace(consumer.name);
        auto& [known, queue] = place->second;
        known = {consumer.name, consumer.filters, consumer.timeout, known.heartbeats + 1};
        if (is_new) {
            queue.add(event{kind::resync});
        }
    }

    std::vector<enrollment> consumers() override {
        const std::scoped_lock lock(mutex_);
        std::vector<enrollment> all;
        all.reserve(members_.size());
        for (const auto& [name, each] : members_) {
            all.push_back(each.known);
        }
        return all;
    }

    void heartbeat(const std::string& name) override {
        const std::scoped_lock lock(mutex_);
        if (auto* own = find(name)) {
            ++own->known.heartbeats;
        }
    }

    void remove(const std::string& name, std::optional<std::int64_t> heartbeats) override {
        const std::scoped_lock lock(mutex_);
        if (const auto* own = find(name);
            own && (!heartbeats || own->known.heartbeats == *heartbeats)) {
            members_.erase(name);
        }
    }

    void add(const std::map<std::string, digest>& by_consumer) override {
        const std::scoped_lock lock(mutex_);
        for (const auto& [name, news] : by_consumer) {
            if (auto* own = find(name)) {
                own->queue.add(news.events());
            }
        }
    }

    std::optional<digest> take(const std::string& name) override {
        const std::scoped_lock lock(mutex_);
        auto* own = find(name);
        return own ? std::optional(std::exchange(own->queue, {})) : std::nullopt;
    }

private:
    struct member {
        enrollment known;
        digest queue;
    };

    member* find(const std::string& name) {
        const auto found = members_.find(name);
        return found == members_.end() ? nullptr : &found->second;
    }

    std::mutex mutex_;
    std::map<std::string, member> members_;
};

}  // namespace

std::shared_ptr<event_store> open_embedded_events() {
    return std::make_shared<embedded_events>();
}

}  // namespace penstock::events
