#pragma once

#include <cstddef>
#include <initializer_list>
#include <random>
#include <string>
#include <string_view>
#include <vector>

namespace penstock::testing {

/// Writes awkward but valid JSON from a seed: escapes, brackets inside strings, repeated names and
/// uneven space. It draws on few names, so that two texts have some in common.
class random_json {
public:
    explicit random_json(unsigned seed) : engine_(seed) {}

    std::size_t below(std::size_t limit) { return engine_() % limit; }

    std::string pick(std::initializer_list<std::string_view> choices) {
        return std::string(*(choices.begin() + below(choices.size())));
    }

    std::string value(int depth) {
        const auto kind = below(depth > 0 ? 5 : 2);
        if (kind == 0) {
            return pick({"null", "true", "false", "0", "-7", "1.10", "2E+3", "9007199254740993"});
        }
        if (kind == 1) {
            return pick({R"("")", R"("x")", R"("\\")", R"("\\\"")", R"("}],:{")", R"("é\u00e9")",
                         R"("\ud83d\ude00")", R"("a\u0000\n\/")"});
        }
        return kind == 2 ? '[' + children(depth, false) + ']' : object(depth);
    }

    std::string object(int depth) { return '{' + children(depth, true) + '}'; }

    std::vector<std::string> path() {
        std::vector<std::string> names(1 + below(3));
        for (auto& name : names) {
            name = pick({"a", "b", "é", "\"", "", "new"});
        }
        return names;
    }

    /// `text` with a few of its bytes removed, or replaced by one of `pieces`.
    std::string mutate(std::string text, std::initializer_list<std::string_view> pieces) {
        for (auto edits = 1 + below(3); edits > 0; --edits) {
            const auto at = below(text.size() + 1);
            const auto length = below(3);
            text.replace(at, length, below(4) == 0 ? "" : pick(pieces));
        }
        return text;
    }

private:
    std::string space() { return pick({"", "", "", " ", "\r\n\t"}); }

    std::string children(int depth, bool named) {
        auto text = space();
        for (auto left = below(5); left > 0; --left) {
            if (named) {
                text += pick({R"("a")", R"("\u0061")", R"("b")", R"("é")", R"("\"")", R"("")"});
                text += space() + ':';
                text += space();
            }
            text += value(depth - 1);
            text += space() + (left > 1 ? "," : "");
        }
        return text;
    }

    std::mt19937 engine_;
};

}  // namespace penstock::testing
