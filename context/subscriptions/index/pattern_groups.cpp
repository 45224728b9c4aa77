#include "context/subscriptions/index/pattern_groups.hpp"

#include <algorithm>
#include <span>

#include <re2/set.h>

namespace penstock::context {
namespace {

constexpr std::size_t group_size = 128;
/// So many that no automaton covers are worth a rebuild.
constexpr std::size_t most_uncovered = 8;

RE2::Options automaton_options() {
    RE2::Options options(RE2::Quiet);
    options.set_max_mem(2L * 1024 * 1024);
    return options;
}

}  // namespace

/// An RE2::Set. It has a budget of memory, and gives no answer if its patterns exceed that.
class pattern_groups::automaton {
public:
    explicit automaton(std::span<const member> members)
        : is_built_(std::ranges::all_of(
                        members, [&](member each) { return set_.Add(each->text, nullptr) >= 0; }) &&
                    set_.Compile()) {}

    bool answers(const std::string& name, std::vector<int>& numbers) const {
        RE2::Set::ErrorInfo fault{};
        return is_built_ &&
               (set_.Match(name, &numbers, &fault) || fault.kind == RE2::Set::kNoError);
    }

private:
    RE2::Set set_{automaton_options(), RE2::UNANCHORED};
    bool is_built_;
};

void pattern_groups::group::rebuild_if_due() {
    if (members.size() - covered >= most_uncovered) {
        std::erase(members, nullptr);
        together = std::make_shared<const automaton>(members);
        covered = members.size();
    }
}

pattern_groups::group& pattern_groups::place(member fresh) {
    if (groups_.empty() || groups_.back().members.size() >= group_size) {
        if (!groups_.empty()) {
            groups_.back().rebuild_if_due();
        }
        groups_.emplace_back();
    }
    groups_.back().members.push_back(fresh);
    homes_[fresh] = std::prev(groups_.end());
    return groups_.back();
}

void pattern_groups::add(member fresh) {
    place(fresh).rebuild_if_due();
}

void pattern_groups::remove(member known) {
    const auto home = homes_.at(known);
    homes_.erase(known);
    std::ranges::replace(home->members, known, member{});
    if (2 * std::ranges::count(home->members, nullptr) <= std::ssize(home->members)) {
        return;
    }
    // The rest of a group that is half empty joins the last, so that groups stay few.
    auto rest = std::move(home->members);
    groups_.erase(home);
    std::erase(rest, nullptr);
    for (const auto* each : rest) {
        place(each);
    }
    if (!rest.empty()) {
        groups_.back().rebuild_if_due();
    }
}

void pattern_groups::find(const std::string& name, std::vector<member>& found) const {
    std::vector<int> numbers;
    for (const auto& each : groups_) {
        std::span rest(each.members);
        if (each.together && each.together->answers(name, numbers)) {
            for (const int number : numbers) {
                if (const auto* hit = rest[static_cast<std::size_t>(number)]) {
                    found.push_back(hit);
                }
            }
            rest = rest.subspan(each.covered);
        }
        std::ranges::copy_if(rest, std::back_inserter(found), [&](member one) {
            return one != nullptr && one->compiled.found_in(name);
        });
    }
}

}  // namespace penstock::context
