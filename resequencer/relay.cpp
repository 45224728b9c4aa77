#include "resequencer/relay.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include <absl/container/node_hash_map.h>
#include <boost/intrusive/list.hpp>

namespace penstock {

/// The messages of one id in flight, in the order read.
struct relay_line {
    using baton_list =
        boost::intrusive::list<baton,
                               boost::intrusive::member_hook<baton, baton::hook, &baton::in_line_>,
                               boost::intrusive::constant_time_size<false>>;

    const std::string* id = nullptr;
    /// Counts the overtaken too, which have left `waiting`.
    std::size_t batons = 0;
    baton_list waiting;

    /// A part is never covered, since others of its tree may have been published.
    static bool covers(const baton& later, const baton& earlier) {
        return later.is_whole_ && !earlier.is_part_ &&
               is_surely_newer(later.version_, earlier.version_);
    }

    /// Only those directly before it go, so a patch never loses what it applies to.
    void overtake(baton& own, baton::stage furthest, std::vector<baton*>& overtaken) {
        const auto place = baton_list::s_iterator_to(own);
        while (place != waiting.begin()) {
            auto& older = *std::prev(place);
            if (older.stage_ > furthest || !covers(own, older)) {
                return;
            }
            older.in_line_.unlink();
            older.overtaken_ = true;
            overtaken.push_back(&older);
        }
    }
};

struct relay::lines {
    absl::node_hash_map<std::string, relay_line> by_id;
};

relay::relay(bool may_skip) : may_skip_(may_skip), lines_(std::make_unique<lines>()) {}

relay::~relay() = default;

void relay::enroll(baton& own, const record& item, std::vector<baton*>& overtaken) {
    auto& [id, line] = *lines_->by_id.try_emplace(item.root()).first;
    line.id = &id;
    ++line.batons;
    own.line_ = &line;
    own.version_ = item.version;
    own.is_part_ = item.is_part();
    own.is_whole_ = !own.is_part_ && item.op != operation::patch;
    if (!line.waiting.empty()) {
        const auto& last = line.waiting.back();
        const bool same_tree = own.is_part_ && last.is_part_ && own.version_ == last.version_;
        own.turn_ = last.turn_ + (same_tree ? 0 : 1);
    }
    line.waiting.push_back(own);
    if (may_skip_) {
        line.overtake(own, baton::stage::enrolled, overtaken);
    }
}

void relay::begin(baton& own) {
    own.stage_ = std::max(own.stage_, baton::stage::begun);
}

void relay::note_setback(baton& own) const {
    if (!may_skip_ || own.overtaken_ || own.stage_ > baton::stage::begun) {
        return;
    }
    own.stage_ = baton::stage::enrolled;
    const auto next = std::next(relay_line::baton_list::s_iterator_to(own));
    if (next != own.line_->waiting.end() && next->stage_ < baton::stage::waiting &&
        relay_line::covers(*next, own)) {
        own.in_line_.unlink();
        own.overtaken_ = true;
    }
}

bool relay::take_turn(baton& own, bool has_failed, std::vector<baton*>& overtaken) const {
    auto& line = *own.line_;
    if (may_skip_ && !has_failed) {
        line.overtake(own, baton::stage::waiting, overtaken);
    }
    const bool has_turn = line.waiting.front().turn_ == own.turn_;
    own.stage_ = has_turn ? baton::stage::passed : baton::stage::waiting;
    return has_turn;
}

void relay::finish(baton& own, std::vector<baton*>& woken) {
    auto& line = *std::exchange(own.line_, nullptr);
    own.in_line_.unlink();
    if (--line.batons == 0) {
        lines_->by_id.erase(lines_->by_id.find(*line.id));
        return;
    }
    if (own.overtaken_ || line.waiting.empty() || line.waiting.front().turn_ <= own.turn_) {
        return;
    }
    const auto turn = line.waiting.front().turn_;
    for (auto next = line.waiting.begin(); next != line.waiting.end() && next->turn_ == turn;
         ++next) {
        if (next->stage_ == baton::stage::waiting) {
            next->stage_ = baton::stage::begun;
            woken.push_back(&*next);
        }
    }
}

}  // namespace penstock
