#include <mutex>

#include <absl/container/flat_hash_map.h>

#include "resequencer/ledger.hpp"

namespace penstock {
namespace {

class memory_ledger final : public ledger {
public:
    explicit memory_ledger(std::string identity) : identity_(std::move(identity)) {}

    void load(std::vector<std::string> ids,
              callback<outcome, std::vector<stored_mark>> done) override {
        std::vector<stored_mark> found(ids.size());
        std::unique_lock lock(mutex_);
        for (std::size_t i = 0; i < ids.size(); ++i) {
            if (const auto at = marks_.find(ids[i]); at != marks_.end()) {
                found[i].content = at->second.content;
            }
        }
        lock.unlock();
        done({}, std::move(found));
    }

    void save(std::vector<mark_change> changes,
              callback<outcome, std::vector<std::size_t>> done) override {
        std::unique_lock lock(mutex_);
        for (auto& each : changes) {
            marks_[std::move(each.id)] = {std::move(each.next.content),
                                          each.expires.value_or(wall_time::max())};
        }
        if (marks_.size() > 2 * kept_by_last_sweep_) {
            absl::erase_if(marks_, [now = wall_now()](const auto& each) {
                return each.second.expires <= now;
            });
            kept_by_last_sweep_ = marks_.size();
        }
        lock.unlock();
        done({}, {});
    }

    void add(std::vector<registration> registered, callback<outcome> done) override {
        std::unique_lock lock(mutex_);
        for (auto& each : registered) {
            auto& kept = owed_.try_emplace(each.id, each).first->second;
            if (kept.rank <= each.rank) {
                each.since = kept.since;
                kept = std::move(each);
            }
        }
        lock.unlock();
        done({});
    }

    void resolve(std::vector<registration> arrived,
                 callback<outcome, std::vector<registration>> done) override {
        std::vector<registration> higher;
        std::unique_lock lock(mutex_);
        for (const auto& each : arrived) {
            if (const auto at = owed_.find(each.id);
                at != owed_.end() && at->second.rank > each.rank) {
                higher.push_back(at->second);
            } else {
                owed_.erase(each.id);
            }
        }
        lock.unlock();
        done({}, std::move(higher));
    }

    void take_expired(wall_time now, std::size_t limit,
                      callback<outcome, std::vector<registration>> done) override {
        std::vector<registration> expired;
        std::unique_lock lock(mutex_);
        absl::erase_if(owed_, [&](const auto& each) {
            const bool is_taken = each.second.expires <= now && expired.size() < limit;
            if (is_taken) {
                expired.push_back(each.second);
            }
            return is_taken;
        });
        lock.unlock();
        done({}, std::move(expired));
    }

    bool durable() const override { return false; }
    std::string identity() const override { return identity_; }

private:
    struct kept_mark {
        std::string content;
        wall_time expires;
    };

    std::string identity_;
    std::mutex mutex_;
    absl::flat_hash_map<std::string, kept_mark> marks_;
    std::size_t kept_by_last_sweep_ = 0;
    absl::flat_hash_map<std::string, registration> owed_;
};

}  // namespace

std::unique_ptr<ledger> open_memory_ledger(std::string identity) {
    return std::make_unique<memory_ledger>(std::move(identity));
}

}  // namespace penstock
