#include "context/subscriptions/index/literals.hpp"

#include <algorithm>
#include <tuple>

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <re2/filtered_re2.h>

namespace penstock::context {
namespace {

/// These bound the work of the analysis, which is quadratic in the atoms, and of a search.
constexpr std::size_t longest_expression = 4096;
constexpr std::size_t most_atoms = 256;
constexpr std::size_t longest_literal = 48;

/// The end of an atom's longest ASCII part: `fold_case` leaves other letters alone, and names
/// differ more at their ends than at their starts.
std::string literal_of(std::string_view atom) {
    std::string_view best;
    for (std::size_t start = 0, end = 0; end <= atom.size(); ++end) {
        if (end == atom.size() || !absl::ascii_isascii(static_cast<unsigned char>(atom[end]))) {
            best = end - start >= best.size() ? atom.substr(start, end - start) : best;
            start = end + 1;
        }
    }
    return std::string(best.substr(best.size() - std::min(best.size(), longest_literal)));
}

struct choice {
    int atom;
    std::string literal;
    std::size_t crowding;

    /// The better one has the higher merit.
    auto merit() const { return std::tuple(!literal.empty(), ~crowding, literal.size()); }
};

}  // namespace

std::string fold_case(std::string_view name) {
    std::string folded(name);
    absl::AsciiStrToLower(&folded);
    // The Kelvin sign and the long s are the only other letters that fold to ASCII.
    if (folded.find_first_of("\xE2\xC5") != std::string::npos) {
        absl::StrReplaceAll({{"\u212A", "k"}, {"\u017F", "s"}}, &folded);
    }
    return folded;
}

std::vector<std::string> needed_literals(
    const std::string& expression, const std::function<std::size_t(std::string_view)>& crowding) {
    // RE2 reduces a pattern to a formula of ANDs and ORs over literals, which it calls atoms.
    re2::FilteredRE2 formula(1);
    std::vector<std::string> atoms;
    if (int number = 0; expression.size() <= longest_expression &&
                        formula.Add(expression, RE2::Quiet, &number) == RE2::NoError) {
        formula.Compile(&atoms);
    }
    if (atoms.empty() || atoms.size() > most_atoms) {
        return {""};
    }
    std::vector<choice> choices;
    choices.reserve(atoms.size());
    for (const auto& atom : atoms) {
        const auto literal = literal_of(atom);
        choices.push_back({static_cast<int>(choices.size()), literal, crowding(literal)});
    }
    std::ranges::sort(choices, {}, &choice::merit);

    // Spare as many as can be, the worst first, while those spared cannot satisfy it by themselves.
    std::vector<int> spared;
    std::vector<std::string> needed;
    for (auto& each : choices) {
        spared.push_back(each.atom);
        std::vector<int> satisfied;
        formula.AllPotentials(spared, &satisfied);
        if (!satisfied.empty()) {
            spared.pop_back();
            needed.push_back(std::move(each.literal));
        }
    }
    std::ranges::sort(needed);
    needed.erase(std::ranges::unique(needed).begin(), needed.end());
    return needed.empty() || needed.front().empty() ? std::vector<std::string>{""} : needed;
}

}  // namespace penstock::context
