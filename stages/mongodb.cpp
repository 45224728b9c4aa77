#include <algorithm>
#include <memory>
#include <utility>

#include "pipeline/stage_spec.hpp"
#include "platform/store/mongo/cluster.hpp"
#include "record/errors.hpp"
#include "stages/mongo/collection_writer.hpp"

namespace penstock::stages {
namespace {

struct mongodb_options {
    std::string uri;
    std::string database = mongo::options().database;
    plain_name collection;
    std::size_t pool_size = 4;
    duration keep_deleted = std::chrono::days(30);

    mongo::options server() const { return {uri, database, pool_size}; }

    std::string destination() const {
        return "the collection \"" + database + "." + collection.text + "\"";
    }

    void check() const {
        mongo::check(server());
        mongo::check_collection(database, collection.text);
        if (keep_deleted == duration::zero()) {
            throw bad_input(
                "\"keep_deleted\" must be above 0: without a tombstone, a deleted record can "
                "return");
        }
    }
};

/// Keeps the newest version of each record as a document in a MongoDB collection.
class mongodb_stage final : public fenced_target {
public:
    explicit mongodb_stage(const mongodb_options& options)
        : pool_size_(options.pool_size),
          writer_(std::make_shared<mongo::collection_writer>(options.collection.text,
                                                             options.keep_deleted)),
          cluster_(options.server()) {}

    call_limits limits() const override { return {.batch = 256, .calls = pool_size_}; }

    void start(stage_call call, callback<stage_call> done) override {
        const auto deadline = std::chrono::steady_clock::now() + call.timeout;
        auto owned = std::make_shared<stage_call>(std::move(call));
        cluster_.submit([writer = writer_, owned,
                         deadline](auto& link) { writer->write(link, *owned, deadline); },
                        [owned, done = std::move(done)](const outcome& result) mutable {
                            if (!result.ok()) {
                                std::ranges::fill(owned->outcomes, result);
                            }
                            done(std::move(*owned));
                        });
    }

private:
    std::size_t pool_size_;
    /// Shared with the calls under way.
    std::shared_ptr<mongo::collection_writer> writer_;
    mongo::cluster cluster_;
};

}  // namespace

stage_spec mongodb_spec() {
    return describe<mongodb_stage, mongodb_options>(
               "mongodb",
               "Writes each record as a document to a MongoDB collection: the id as `_id`, the "
               "attributes as fields, and the version in `_penstock`. It is fenced: it refuses a "
               "version older than the one it holds, and a delete leaves a tombstone, which has "
               "`_penstock.deleted` and no attributes. A record with an attribute `_penstock`, or "
               "an attribute `_id` that is not its id, is a dead letter.")
        .required("uri", &mongodb_options::uri,
                  "The connection string, with any user, password and options for TLS.")
        .optional("database", &mongodb_options::database,
                  "The database. One that the URI names is only where the user is defined.")
        .required("collection", &mongodb_options::collection, "The collection.")
        .optional("pool_size", &mongodb_options::pool_size,
                  "The most connections, and so the most batches under way at once.")
        .optional("keep_deleted", &mongodb_options::keep_deleted,
                  "How long a tombstone stays. After that, this target no longer stops a late "
                  "write of an older version.")
        .example("mongodb: {uri: \"mongodb://localhost\", collection: documents}");
}

}  // namespace penstock::stages
