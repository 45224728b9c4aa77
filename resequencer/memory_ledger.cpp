#include <absl/container/flat_hash_map.h>

#include "resequencer/ledger.hpp"

namespace penstock {
namespace {

class memory_ledger final : public ledger {
public:
    explicit memory_ledger(std::string identity) : identity_(std::move(identity)) {}

    void load(std::vector<std::string> ids, callback<outcome, marks> done) override {
        marks found;
        found.reserve(ids.size());
        for (const auto& id : ids) {
            const auto at = stored_.find(id);
            found.push_back(at == stored_.end() ? std::nullopt
                                                : std::optional(read_mark(at->second)));
        }
        done({}, std::move(found));
    }

    void save(std::vector<entry> entries, callback<outcome> done) override {
        for (auto& each : entries) {
            stored_.insert_or_assign(std::move(each.id), write_mark(each.value));
        }
        done({});
    }

    bool durable() const override { return false; }
    std::string identity() const override { return identity_; }

private:
    std::string identity_;
    /// The stored form takes a fifth of the memory of a `mark`.
    absl::flat_hash_map<std::string, std::string> stored_;
};

}  // namespace

std::unique_ptr<ledger> open_memory_ledger(std::string identity) {
    return std::make_unique<memory_ledger>(std::move(identity));
}

}  // namespace penstock
