#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "platform/store/sqlite.hpp"

namespace penstock::context::embedded {

/// SQL that is put together from parts. Its text is made only of literals, and values go beside it
/// as parameters, so that nothing from a user can become SQL.
class sql_text {
public:
    struct bytes {
        std::string content;
    };
    using parameter = std::variant<std::int64_t, double, std::string, bytes>;

    sql_text() = default;
    /// There is a parameter for each `?`.
    sql_text(const char* literal, std::vector<parameter> parameters = {})
        : text_(literal), parameters_(std::move(parameters)) {}

    bool empty() const { return text_.empty(); }
    const std::string& text() const { return text_; }

    sql_text& operator+=(const sql_text& more);
    friend sql_text operator+(sql_text first, const sql_text& second) {
        first += second;
        return first;
    }
    /// Puts `separator` first, unless this is empty.
    void join(const char* separator, const sql_text& more);

    /// With its parameters bound. They are not copied, so this must outlive the statement.
    sqlite::statement prepare(sqlite::database& connection) const;
    /// Runs a query that gives one number. 0 if it has no row.
    std::int64_t number(sqlite::database& connection) const;

private:
    std::string text_;
    std::vector<parameter> parameters_;
};

}  // namespace penstock::context::embedded
