#include "stages/program/request.hpp"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "record/record_json.hpp"

namespace penstock::program {
namespace {

/// A batch takes no further record once it is this long.
constexpr std::size_t long_line = 4UL << 20U;

/// A program may answer with the record that it got, changed. These members then come back too.
constexpr std::array<std::string_view, 5> echoed{"id", "source", "parent", "seq", "epoch"};

std::string json_of(record item, const settings& own) {
    if (!own.sends_attachments) {
        item.attachments.clear();
    }
    return record_to_json(item);
}

json_object object_of(json_view value, std::string_view key) {
    if (!value.is(json_kind::object)) {
        throw bad_input(
            fmt::format("\"{}\" must be an object, not {}", key, describe(value.kind())));
    }
    return json_object::trusted(std::string(value.text()));
}

/// The members that say why a record has no result.
constexpr std::array<std::pair<std::string_view, outcome::kind>, 3> refusals{
    {{"error", outcome::kind::failed},
     {"retry", outcome::kind::retry},
     {"unavailable", outcome::kind::unavailable}}};

bool is_refusal(std::string_view key) {
    return std::ranges::any_of(refusals, [&](const auto& each) { return each.first == key; });
}

/// Throws bad_input.
void apply_answer(record& item, json_view answer, const transcript& voice) {
    json_object changes;
    for (json_cursor at(answer); const auto member = at.next();) {
        const auto key = member->name.to_text();
        const auto value = member->value;
        if (value.is(json_kind::null) || is_refusal(key) ||
            std::ranges::find(echoed, key) != echoed.end()) {
            continue;
        }
        if (key == "attributes") {
            item.attributes = object_of(value, key);
        } else if (key == "merge") {
            changes = object_of(value, key);
        } else if (key == "annotations") {
            item.annotations = object_of(value, key);
        } else if (key == "attachments") {
            const auto carrier = json_object_writer().add("id", item.id).add(key, value).finish();
            item.attachments = record_from_json(json_view(carrier)).attachments;
        } else if (key != "op") {
            throw bad_input(fmt::format(
                R"(the key "{}" is unknown; new attributes go inside "merge")", voice.quote(key)));
        } else if (!value.equals(name_of(item.op))) {
            throw bad_input(R"("op" cannot be changed; `filter` drops records)");
        }
    }
    if (!changes.empty()) {
        item.merge(changes.view());
    }
}

outcome outcome_of(record& item, json_view answer, const transcript& voice) {
    for (const auto& [key, kind] : refusals) {
        if (const auto cause = answer.find(key);
            cause && cause->text() != "null" && cause->text() != "false") {
            return {kind, voice.quote(cause->to_text())};
        }
    }
    try {
        apply_answer(item, answer, voice);
        return {};
    } catch (const bad_input& fault) {
        return outcome::failed(fmt::format("the answer is unusable: {}", fault.what()));
    }
}

}  // namespace

request::request(const settings& own, stage_call& call, std::vector<std::size_t>& indices,
                 std::size_t most)
    : call_(call), line_(own.batch ? "[" : "") {
    std::vector<std::size_t> left;
    for (const auto index : indices) {
        const auto& item = call.records[index];
        if (size_ < most && line_.size() < long_line && open_.emplace(item.id, index).second) {
            line_.append(size_++ > 0 ? "," : "").append(json_of(item, own));
        } else {
            left.push_back(index);
        }
    }
    line_ += own.batch ? "]\n" : "\n";
    indices = std::move(left);
}

std::vector<std::size_t> request::unanswered() const {
    std::vector<std::size_t> indices;
    indices.reserve(open_.size());
    for (const auto& [id, index] : open_) {
        indices.push_back(index);
    }
    std::ranges::sort(indices);
    return indices;
}

bool request::take(json_view reply, const transcript& voice) {
    if (!reply.is(json_kind::array)) {
        return take_one(reply, voice);
    }
    bool has_any = false;
    for (json_cursor at(reply); const auto element = at.next();) {
        has_any = take_one(element->value, voice) || has_any;
    }
    return has_any;
}

bool request::take_one(json_view answer, const transcript& voice) {
    const auto id = answer.find("id");
    const auto found = id ? open_.find(id->to_text()) : open_.end();
    if (found == open_.end()) {
        return false;
    }
    call_.outcomes[found->second] = outcome_of(call_.records[found->second], answer, voice);
    open_.erase(found);
    return true;
}

}  // namespace penstock::program
