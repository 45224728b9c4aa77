#include "resequencer/mongo_ledger.hpp"

#include "platform/store/mongo/cluster.hpp"
#include "resequencer/mongo/marks.hpp"
#include "resequencer/mongo/registrations.hpp"

namespace penstock {
namespace {

class mongo_ledger final : public ledger {
public:
    mongo_ledger(std::shared_ptr<mongo::cluster> cluster, std::string marks, std::string owed)
        : cluster_(std::move(cluster)),
          marks_(std::make_shared<mark_collection>(std::move(marks))),
          owed_(std::make_shared<registration_collection>(std::move(owed))) {}

    void load(std::vector<std::string> ids,
              callback<outcome, std::vector<stored_mark>> done) override {
        submit(std::move(done), [marks = marks_, ids = std::move(ids)](auto& link) {
            return marks->load(link, ids);
        });
    }

    void save(std::vector<mark_change> changes,
              callback<outcome, std::vector<std::size_t>> done) override {
        submit(std::move(done), [marks = marks_, changes = std::move(changes)](auto& link) {
            return marks->save(link, changes);
        });
    }

    void add(std::vector<registration> registered, callback<outcome> done) override {
        cluster_->submit([owed = owed_, registered = std::move(registered)](
                             auto& link) { owed->add(link, registered); },
                         std::move(done));
    }

    void resolve(std::vector<registration> arrived,
                 callback<outcome, std::vector<registration>> done) override {
        submit(std::move(done), [owed = owed_, arrived = std::move(arrived)](auto& link) {
            return owed->resolve(link, arrived);
        });
    }

    void take_expired(wall_time now, std::size_t limit,
                      callback<outcome, std::vector<registration>> done) override {
        submit(std::move(done), [owed = owed_, now, limit](auto& link) {
            return owed->take_expired(link, now, limit);
        });
    }

    bool durable() const override { return true; }
    std::string identity() const override { return ""; }

private:
    /// `work` returns the list that `done` gets.
    template <typename List, typename Work>
    void submit(callback<outcome, List> done, Work work) {
        auto list = std::make_shared<List>();
        cluster_->submit([list, work = std::move(work)](auto& link) { *list = work(link); },
                         [list, done = std::move(done)](outcome result) mutable {
                             done(std::move(result), std::move(*list));
                         });
    }

    std::shared_ptr<mongo::cluster> cluster_;
    /// Shared with the calls under way.
    std::shared_ptr<mark_collection> marks_;
    std::shared_ptr<registration_collection> owed_;
};

}  // namespace

std::unique_ptr<ledger> open_mongo_ledger(std::shared_ptr<mongo::cluster> cluster,
                                          std::string gate_name) {
    auto owed = "registrations." + gate_name;
    mongo::check_collection(cluster->database(), owed);
    return std::make_unique<mongo_ledger>(std::move(cluster), "marks." + std::move(gate_name),
                                          std::move(owed));
}

}  // namespace penstock
