#include "app/csv/layout.hpp"

#include <algorithm>
#include <optional>
#include <string>

#include <fmt/core.h>

#include "app/csv/names.hpp"
#include "app/csv/number.hpp"
#include "record/json_splitter.hpp"
#include "stages/text/ascii.hpp"

namespace penstock::csv {
namespace {

constexpr std::size_t rows_searched = 100;
constexpr std::string_view usual_separators = ",;\t|";

/// The rows at the top of a file as one separator cuts them, and the one that may be the header.
struct reading {
    dialect form;
    std::vector<row> rows;
    std::optional<std::size_t> header;

    /// The reading that has a header beats one that has none, and then the one with more columns.
    std::pair<bool, std::size_t> merit() const {
        const auto* widest = header ? &rows[*header] : widest_row();
        return {header.has_value(), widest == nullptr ? 0 : widest->filled()};
    }

    const row* widest_row() const {
        const auto found = std::ranges::max_element(rows, {}, &row::filled);
        return found == rows.end() ? nullptr : &*found;
    }
};

std::string_view first_line_of(std::string_view text) {
    return text.substr(0, text.find_first_of("\r\n"));
}

/// Excel's `sep=;`, also as it saves that line again: in quotes, or with empty cells after it.
std::optional<char> declared_separator(std::string_view text) {
    auto line = first_line_of(text);
    line.remove_prefix(line.starts_with('"') ? 1 : 0);
    const bool declares = line.size() > 4 && text::starts_ignoring_case(line, "sep=") &&
                          line.find_first_not_of("\",;\t ", 5) == std::string_view::npos;
    return declares && line[4] != '"' && text::is_ascii(line[4]) ? std::optional(line[4])
                                                                 : std::nullopt;
}

/// The first row that has the name, unless that is a title or a detail, such as `SKU,all`, above a
/// wider one.
std::optional<std::size_t> find_header(const std::vector<row>& rows, const std::string& name) {
    const auto is_name = [&](const std::string& cell) { return folded(cell) == name; };
    std::optional<std::size_t> found;
    for (std::size_t at = 0; at < rows.size(); ++at) {
        const auto& each = rows[at];
        const bool may_win = !found || (each.filled() > rows[*found].extent() &&
                                        std::ranges::none_of(each.cells, is_numeric));
        if (may_win && !each.is_misquoted && std::ranges::any_of(each.cells, is_name)) {
            found = at;
        }
    }
    return found;
}

/// A header with a row as full as itself right above it may be a row of data, and those above
/// would be lost.
void expect_no_data_above(const std::vector<row>& rows, std::size_t at, std::string_view name) {
    const auto& header = rows[at];
    if (at == 0 || header.filled() < 2) {
        return;
    }
    const auto& above = rows[at - 1];
    if (above.line + 1 == header.line && above.filled() >= header.filled() &&
        !above.cells.front().starts_with('#')) {
        throw bad_input(fmt::format(
            "line {0} is the first with a cell \"{1}\", but the line above it is as full as a row "
            "of data; pass --header-line {0} if it is the header, or else another --id",
            header.line, excerpt(name)));
    }
}

/// The one reading in which the most rows have that many cells.
const reading& with_columns(const std::vector<reading>& readings, std::size_t count) {
    const auto fitting = [&](const reading& own) {
        return std::ranges::count(own.rows, count,
                                  [](const row& each) { return each.cells.size(); });
    };
    const auto& best = *std::ranges::max_element(readings, {}, fitting);
    if (count > 1 && !best.rows.empty() &&
        std::ranges::count(readings, fitting(best), fitting) > 1) {
        throw bad_input(fmt::format(
            "no one separator gives the rows the {} cells that --columns names; pass --separator",
            count));
    }
    return best;
}

bool has_open_quote(const sample& start, std::size_t last_line) {
    const auto size = start.text.size() - from_line(start.text, last_line + 1).size();
    return std::ranges::count(start.text.substr(0, size), '"') % 2 == 1;
}

[[noreturn]] void refuse_for_no_header(const sample& start, const reading& best,
                                       std::string_view name) {
    for (const char separator : usual_separators) {
        const auto rows =
            start.rows({.separator = separator, .has_quotes = false}, 1, rows_searched);
        if (const auto at = find_header(rows, folded(name));
            at && has_open_quote(start, rows[*at].line)) {
            throw bad_input(
                fmt::format("a quote on or above line {}, which looks like the header, is not "
                            "closed; close it, or pass --header-line or --no-quotes",
                            rows[*at].line));
        }
    }
    const auto* likeliest = best.widest_row();
    const auto line = likeliest == nullptr ? 1 : likeliest->line;
    throw bad_input(fmt::format(
        "no header names a column \"{}\", and line {} is `{}`; pass --id with the column that "
        "identifies a row, or else --columns if there is no header, --header-line, --separator, "
        "or --format json",
        excerpt(name), line, excerpt(first_line_of(from_line(start.text, line)), 200)));
}

}  // namespace

std::vector<row> sample::rows(dialect form, std::size_t first_line, std::size_t limit) const {
    constexpr std::size_t step = 4096;
    std::vector<row> found;
    const auto keep = [&](row& each) {
        if (found.size() < limit) {
            found.push_back(std::move(each));
        }
    };
    splitter cutter(form, keep, first_line);
    auto rest = from_line(text, first_line);
    try {
        for (; !rest.empty() && found.size() < limit;
             rest.remove_prefix(std::min(step, rest.size()))) {
            cutter.feed(rest.substr(0, step));
        }
        if (is_whole_file) {
            cutter.finish();
        }
    } catch (const bad_line&) {
        return found;
    }
    return found;
}

layout find_layout(const sample& start, const options& given, std::string_view id_column) {
    const auto declared = declared_separator(start.text);
    const auto known = given.separator ? given.separator : declared;
    const auto first_line = given.header_line.value_or(declared ? 2 : 1);

    std::vector<reading> readings;
    for (const char separator : known ? std::string_view(&*known, 1) : usual_separators) {
        auto& own = readings.emplace_back();
        own.form = {.separator = separator, .has_quotes = !given.no_quotes};
        own.rows = start.rows(own.form, first_line, given.header_line ? 1 : rows_searched);
        own.header = find_header(own.rows, folded(id_column));
    }
    const auto& best = given.columns.empty()
                           ? *std::ranges::max_element(readings, {}, &reading::merit)
                           : with_columns(readings, given.columns.size());
    if (given.header_line || !given.columns.empty()) {
        if (best.rows.empty()) {
            throw bad_input(fmt::format("there is no whole row on line {}", first_line));
        }
        return {.form = best.form, .first_line = best.rows.front().line};
    }
    if (!best.header) {
        refuse_for_no_header(start, best, id_column);
    }
    expect_no_data_above(best.rows, *best.header, id_column);
    return {.form = best.form,
            .first_line = best.rows[*best.header].line,
            .has_title = *best.header > 0};
}

std::string_view from_line(std::string_view text, std::size_t line) {
    for (; line > 1 && !text.empty(); --line) {
        text.remove_prefix(first_line_of(text).size());
        text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
    }
    return text;
}

}  // namespace penstock::csv
