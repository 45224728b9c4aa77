#include "app/cases/differences.hpp"

#include <algorithm>
#include <deque>
#include <set>

#include <fmt/core.h>

#include "record/decimal.hpp"
#include "record/json_edit.hpp"
#include "record/record_json.hpp"
#include "record/text.hpp"
#include "router/letter_search.hpp"

namespace penstock::cases {
namespace {

using maybe_json = std::optional<json_view>;

bool is_same_scalar(json_view a, json_view b) {
    if (a.is(json_kind::number) && b.is(json_kind::number)) {
        return decimal::parse(a.text()) == decimal::parse(b.text());
    }
    return a.kind() == b.kind() && a.to_text() == b.to_text();
}

std::string path_to(const std::string& parent, const std::string& name) {
    return fmt::format("{}.{}", parent,
                       name.find('.') == std::string::npos ? name : "'" + name + "'");
}

/// Notes the differences of one record.
struct comparison {
    std::vector<difference>& noted;
    std::string subject;
    std::string id;
    cases::match match = match::exact;

    void note(const location& where, const std::string& path, maybe_json expected,
              maybe_json got) const {
        const auto copy = [](maybe_json value) {
            return value ? std::optional(std::string(value->text())) : std::nullopt;
        };
        noted.push_back({where, subject, id, path, copy(expected), copy(got)});
    }

    void compare_members(const node& wanted, json_view got, const std::string& path) const {
        for (const auto& entry : wanted.entries) {
            compare(entry.value, got.find(entry.key), path_to(path, entry.key));
        }
        for (json_cursor at(got); const auto member = at.next();) {
            if (const auto name = member->name.to_text();
                match == match::exact && wanted.find(name) == nullptr) {
                note(wanted.where, path_to(path, name), std::nullopt, member->value);
            }
        }
    }

    void compare_elements(const node& wanted, json_view got, const std::string& path) const {
        std::size_t index = 0;
        const auto next_path = [&] { return fmt::format("{}[{}]", path, index++); };
        json_cursor at(got);
        for (const auto& item : wanted.items) {
            if (const auto element = at.next()) {
                compare(item, element->value, next_path());
            } else {
                note(item.where, next_path(), json_view(read_option<json_literal>(item).text), {});
            }
        }
        while (const auto element = at.next()) {
            note(wanted.where, next_path(), std::nullopt, element->value);
        }
    }

    void compare(const node& wanted, maybe_json got, const std::string& path) const {
        if (got && wanted.type == node::kind::map && got->is(json_kind::object)) {
            compare_members(wanted, *got, path);
        } else if (got && wanted.type == node::kind::list && got->is(json_kind::array)) {
            compare_elements(wanted, *got, path);
        } else if (const auto expected = read_option<json_literal>(wanted).text;
                   got ? !is_same_scalar(json_view(expected), *got)
                       : match == match::exact || wanted.type != node::kind::null) {
            note(wanted.where, path, json_view(expected), got);
        }
    }

    void compare_texts(const location& where, const std::string& path, maybe_json expected,
                       maybe_json got) const {
        if (expected && got ? expected->text() != got->text() : expected || got) {
            note(where, path, expected, got);
        }
    }

    void compare_attachments(const location& where, json_view expected, json_view got) const {
        std::set<std::string> names;
        for (const auto each : {expected, match == match::exact ? got : expected}) {
            for (json_cursor at(each); const auto member = at.next();) {
                names.insert(member->name.to_text());
            }
        }
        for (const auto& name : names) {
            compare_texts(where, path_to("attachments", name), expected.find(name), got.find(name));
        }
    }

    /// Only the keys that are written count, and `op`.
    void compare_record(const node& wanted, const record& item) const {
        const auto expected_text = record_to_json(read_record(wanted));
        const auto got_text = record_to_json(item);
        const json_view expected(expected_text);
        const json_view got(got_text);
        const json_view none("{}");
        if (wanted.find("op") == nullptr) {
            compare_texts(wanted.where, "op", expected.find("op"), got.find("op"));
        }
        for (const auto& [key, where, value] : wanted.entries) {
            if (key == "attributes" || key == "annotations") {
                compare_members(value, got.find(key).value_or(none), key);
            } else if (key == "attachments") {
                compare_attachments(where, expected.find(key).value_or(none),
                                    got.find(key).value_or(none));
            } else {
                compare_texts(where, key, expected.find(key), got.find(key));
            }
        }
    }
};

class judge {
public:
    explicit judge(const test_case& own) : case_(own) {}

    void check_held(const expectation& wanted, std::map<std::string, std::string> held) {
        const auto subject = "holds " + wanted.name;
        for (const auto& [id, where, attributes] : wanted.content.entries) {
            if (const auto found = held.extract(id)) {
                about(subject, id)
                    .compare_members(attributes, json_view(found.mapped()), "attributes");
            } else {
                const auto expected =
                    attributes.entries.empty() ? "{}" : read_option<json_literal>(attributes).text;
                about(subject, id).note(where, "", json_view(expected), std::nullopt);
            }
        }
        for (const auto& [id, attributes] : held) {
            about(subject, id).note(wanted.content.where, "", std::nullopt, json_view(attributes));
        }
    }

    /// The order counts only among the records of one id, as a pipeline keeps no other.
    void check_sent(const std::string& key, const expectation& wanted,
                    const std::vector<record>& sent) {
        const auto subject = key + " " + wanted.name;
        std::map<std::string, std::deque<const record*>> by_id;
        for (const auto& each : sent) {
            by_id[each.id].push_back(&each);
        }
        for (const auto& each : wanted.content.items) {
            const auto& id = each.find("id")->text;
            if (auto& left = by_id[id]; !left.empty()) {
                about(subject, id).compare_record(each, *left.front());
                left.pop_front();
            } else {
                about(subject, id)
                    .note(each.where, "", json_view(read_option<json_literal>(each).text), {});
            }
        }
        for (const auto& [id, left] : by_id) {
            for (const auto* each : left) {
                about(subject, id)
                    .note(wanted.content.where, "", {}, json_view(record_to_json(*each)));
            }
        }
    }

    void check_letters(std::vector<dead_letter> letters) {
        std::vector<const expected_letter*> unmet;
        for (const auto& wanted : case_.dead_letters) {
            const auto found = std::ranges::find_if(letters, [&](const dead_letter& each) {
                return id_of(each) == wanted.id &&
                       each.reason.find(wanted.reason) != std::string::npos &&
                       wanted.pipeline.value_or(each.pipeline) == each.pipeline &&
                       wanted.stage.value_or(each.stage) == each.stage;
            });
            if (found == letters.end()) {
                unmet.push_back(&wanted);
            } else {
                letters.erase(found);
            }
        }
        for (const auto* wanted : unmet) {
            auto& added =
                noted.emplace_back(difference{wanted->where, "dead_letters", wanted->id, "",
                                              json_of({.reason = wanted->reason,
                                                       .pipeline = wanted->pipeline.value_or(""),
                                                       .stage = wanted->stage.value_or("")})});
            if (const auto other = std::ranges::find(letters, wanted->id, shown_id);
                other != letters.end()) {
                added.got = json_of(*other);
                letters.erase(other);
            }
        }
        for (const auto& each : letters) {
            noted.push_back({case_.where, "dead_letters", shown_id(each), "", {}, json_of(each)});
        }
    }

    std::vector<difference> noted;

private:
    static std::string shown_id(const dead_letter& letter) {
        const auto id = id_of(letter);
        return is_utf8(id) ? std::string(id) : excerpt(id);
    }

    static std::string json_of(const dead_letter& letter) {
        json_object_writer out;
        for (const auto& [key, text] :
             {std::pair("pipeline", letter.pipeline), std::pair("stage", letter.stage),
              std::pair("reason", letter.reason)}) {
            if (!text.empty()) {
                out.add(key, text);
            }
        }
        return out.finish();
    }

    comparison about(const std::string& subject, const std::string& id) {
        return {noted, subject, id, case_.match};
    }

    const test_case& case_;
};

}  // namespace

std::string difference::text() const {
    if (!fault.empty()) {
        return fault;
    }
    constexpr std::size_t longest = 400;
    constexpr std::size_t lead = 40;
    const auto left = expected.value_or("nothing");
    const auto right = got.value_or("nothing");
    // Long values are shown from a little before they part, and from the start of a character.
    std::size_t common = std::ranges::mismatch(left, right).in1 - left.begin();
    common = common > longest / 2 ? common - lead : 0;
    while (common > 0 && utf8_character_length(std::string_view(left).substr(common)) == 0) {
        --common;
    }
    const auto show = [&](std::string_view value) {
        return (common > 0 ? "..." : "") + excerpt(value.substr(common), longest);
    };
    return fmt::format(R"({}, id "{}"{}{}: expected {}, got {})", subject, excerpt(id, longest),
                       path.empty() ? "" : ", ", excerpt(path, longest), show(left), show(right));
}

std::vector<difference> differences_of(const test_case& own, const findings& found) {
    if (!found.fault.empty()) {
        return {{.where = own.where, .fault = found.fault}};
    }
    judge verdict(own);
    verdict.check_letters(found.dead_letters);
    for (const auto& each : own.holds) {
        verdict.check_held(each, found.targets.at(each.name).held);
    }
    for (const auto& each : own.receives) {
        verdict.check_sent("receives", each, found.targets.at(each.name).received);
    }
    for (const auto& each : own.topics) {
        verdict.check_sent("topics", each, found.topics.at(each.name));
    }
    for (std::size_t i = 0; i < own.stubs.size(); ++i) {
        if (const auto& each = own.stubs[i]; !each.is_shared && found.stub_uses[i] == 0) {
            verdict.noted.push_back(
                {.where = each.where,
                 .fault = fmt::format("this stub of {} has answered for no record", each.stage)});
        }
    }
    return std::move(verdict.noted);
}

}  // namespace penstock::cases
