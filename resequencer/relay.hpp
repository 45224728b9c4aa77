#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include <boost/intrusive/list_hook.hpp>

#include "record/record.hpp"

namespace penstock {

struct relay_line;

/// One message's place at a relay, from `enroll` to `finish`. The caller owns it, and keeps it in
/// place.
class baton {
public:
    /// Whether a newer version has taken its place, so that further work on it is wasted.
    bool is_overtaken() const { return overtaken_; }

private:
    friend class relay;
    friend struct relay_line;

    using hook = boost::intrusive::list_member_hook<
        boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

    enum class stage : std::uint8_t { enrolled, begun, waiting, passed };

    hook in_line_;
    relay_line* line_ = nullptr;
    version version_;
    /// The parts of one tree share a turn.
    std::uint64_t turn_ = 0;
    stage stage_ = stage::enrolled;
    bool is_whole_ = false;
    bool is_part_ = false;
    bool overtaken_ = false;
};

/// The resequencer of a pipeline that lies before a gate in another: the versions of an id are
/// processed in any order, and published in the order that they were read.
///
/// So a gate sees each id as it would in the first topic, however many pipelines lie between, and
/// nothing needs to be shared or stored for that. Like the gate, it has no I/O, clock or thread.
class relay {
public:
    /// With `may_skip`, obsolete versions are dropped. That never delays the id, so none starves.
    explicit relay(bool may_skip);
    ~relay();

    /// Call it in log order. Appends those that it overtakes before work on them has begun.
    void enroll(baton& own, const record& item, std::vector<baton*>& overtaken);
    static void begin(baton& own);
    /// For one whose attempt has failed. It has no progress to lose, so it is overtaken as if it
    /// had not begun, and at once if a newer version is there.
    void note_setback(baton& own) const;

    /// Whether it may be published now. If not, ask again when `finish` returns it. Appends those
    /// that it overtakes, which one that has failed does not.
    bool take_turn(baton& own, bool has_failed, std::vector<baton*>& overtaken) const;

    /// Appends those whose wait is over to `woken`.
    void finish(baton& own, std::vector<baton*>& woken);

private:
    struct lines;

    bool may_skip_;
    std::unique_ptr<lines> lines_;
};

}  // namespace penstock
