#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "context/delivery/courier.hpp"
#include "context/store/outbox.hpp"

namespace penstock::context {

/// Pauses go by the steady clock. The time to give up must outlast a restart, so it goes by date.
struct moment {
    time_point steady;
    wall_time date;
};

/// Something that a lane wants done with one notification. Each gets one answer.
struct task {
    enum class kind : std::uint8_t {
        send,
        /// It has waited through a failure, so its subscription may have changed or gone.
        ask_then_send,
        bury,
    };

    kind action = kind::send;
    std::shared_ptr<const notification> item;
    bool is_first = true;
    /// Why it is buried.
    std::string reason;
};

/// Decides what one subscription sends and when. It has no I/O and no clock, and holds only a
/// window on the start of its notifications; the rest stay in the outbox.
///
/// A failure puts it in back-off, where it makes one probe at a time and its subjects take turns.
/// A notification that fails again after another has got through is itself to blame, so from then
/// on only its subject waits.
class lane {
public:
    static constexpr std::size_t window_count = 256;
    /// One notification may reach past this, and there is always room for two.
    static constexpr std::size_t window_bytes = 1024UL * 1024;

    /// `options` must outlive it. `seed` is for the jitter.
    lane(subscription_key key, const delivery_options& options, std::uint32_t seed)
        : key_(std::move(key)), options_(&options), random_(seed) {}

    /// This process has added one to the outbox.
    void note_posted(const std::string& subject);
    /// Another process may have added some.
    void suspect_more() { has_more_ = true; }
    /// Brackets a count of the lane in the outbox, after the settling of all that have finished.
    void begin_count();
    void end_count(std::int64_t waiting);

    bool wants_to_read() const;
    /// Brackets a read, which must come after the settling of all that have finished.
    parcel_query begin_read();
    void end_read(parcel_batch batch);

    /// What can start now, in the order of posting.
    std::vector<task> start(moment now);
    /// When `start` may next have something, if nothing else happens until then.
    std::optional<time_point> next_start(time_point now) const;

    /// The answers to a task. They add to `news` what the outbox has to learn.
    void attempted(const std::string& id, const attempt& result, moment now, settlement& news);
    void unwanted(const std::string& id, moment now, settlement& news);
    void buried(const std::string& id, settlement& news);
    /// The task could not be carried out, through no fault of the receiver.
    void postponed(const std::string& id, moment now);

    /// Those that are not yet answered. For what lies past the window it is an estimate, which each
    /// count corrects, as does a read that reaches the end.
    std::int64_t size() const;
    bool is_backing_off() const { return setbacks_ > 0; }
    /// In back-off, or with a subject that is.
    bool is_troubled() const;
    bool is_idle() const { return window_.empty() && !has_more_ && !is_reading_; }

private:
    struct entry {
        std::shared_ptr<const notification> item;
        std::size_t size = 0;
        wall_time posted;
        std::optional<wall_time> failing_since;
        /// Set once it is to be buried.
        std::optional<std::string> verdict;
        /// The first of its subject. No other is ever started.
        bool is_head = false;
        bool is_under_way = false;
        bool is_probe = false;
        /// The receiver has answered another since this one first failed.
        bool is_singled_out = false;
        int setbacks = 0;
        time_point not_before;

        bool is_stuck() const { return is_head && (failing_since || setbacks > 0); }
        bool is_ready(time_point now) const {
            return is_head && !is_under_way && not_before <= now;
        }
    };
    using position = std::vector<entry>::iterator;

    position find(const std::string& id);
    std::size_t bytes_held() const;
    std::size_t attempts_under_way() const;
    entry* choose_probe(moment now);
    task begin_attempt(entry& next, moment now);

    void fail(entry& failed, const attempt& result, moment now, settlement& news);
    void recover();
    void finish(position done, settlement& news);
    wall_time failing_since(const entry& subject, wall_time now) const;
    bool is_overdue(const entry& subject, wall_time now) const;
    duration pause_after(int setbacks);

    subscription_key key_;
    const delivery_options* options_;
    std::minstd_rand random_;
    std::vector<entry> window_;

    /// Whether a read may find any.
    bool has_more_ = true;
    bool is_reading_ = false;
    bool read_skips_subjects_ = false;
    std::int64_t past_window_ = 0;
    std::int64_t posted_during_read_ = 0;
    std::int64_t posted_during_count_ = 0;
    /// What the window held when the count began, and has taken in since.
    std::int64_t held_during_count_ = 0;

    /// Failures in a row, where those of attempts that overlapped count as one.
    int setbacks_ = 0;
    time_point next_probe_;
    /// The end of a pause that the receiver has asked for.
    time_point paused_until_;
    std::optional<wall_time> down_since_;
    /// Those that were posted until then are asked about before they are sent.
    wall_time doubtful_until_ = wall_time::min();
};

}  // namespace penstock::context
