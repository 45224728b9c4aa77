#include "platform/store/mongo/lazy_index.hpp"

namespace penstock::mongo {
namespace {

constexpr std::chrono::seconds pause_after_failure{1};

}  // namespace

void lazy_index::ensure(connection& link) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || std::chrono::steady_clock::now() < next_attempt_) {
        return;
    }
    document index{{"name", path_ + "_1"}, {"key", document{{path_, 1}}}};
    if (use_ == purpose::expiry) {
        index.add("expireAfterSeconds", 0).add("sparse", true);
    }
    try {
        link.write({{"createIndexes", collection_}, {"indexes", array{index}}});
        next_attempt_ = time_point::max();
    } catch (const error& fault) {
        next_attempt_ = std::chrono::steady_clock::now() + pause_after_failure;
        log_.warning(fmt::format("cannot yet create the index on \"{}\" of \"{}\": {}", path_,
                                 collection_, fault.what()));
    }
}

}  // namespace penstock::mongo
