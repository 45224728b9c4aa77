#pragma once

#include <span>
#include <string>
#include <vector>

#include "pipeline/stage.hpp"
#include "platform/store/mongo/connection.hpp"
#include "platform/store/mongo/lazy_index.hpp"

namespace penstock::mongo {

class id_write;

/// Writes records to one collection, past the fence of each id. Any thread may call it.
///
/// `follow` orders versions in a way that no filter can. So it reads, decides here, and writes on
/// the condition that the document is still the one that it read. Ids that lost go another round.
class collection_writer {
public:
    collection_writer(std::string collection, duration keep_deleted);

    /// Gives each record its outcome. Starts no new round after `deadline`. Throws mongo::error.
    void write(connection& link, stage_call& call, time_point deadline);

private:
    std::vector<id_write> group_by_id(stage_call& call) const;
    /// One document for each, which is empty if the server has none.
    std::vector<document> read(connection& link, std::span<const id_write> writes) const;
    void run_round(connection& link, std::span<id_write> writes) const;

    std::string collection_;
    duration keep_deleted_;
    lazy_index expiry_;
};

}  // namespace penstock::mongo
