#include "context/store/embedded/sql_text.hpp"

namespace penstock::context::embedded {

sql_text& sql_text::operator+=(const sql_text& more) {
    text_ += more.text_;
    parameters_.insert(parameters_.end(), more.parameters_.begin(), more.parameters_.end());
    return *this;
}

void sql_text::join(const char* separator, const sql_text& more) {
    text_ += empty() ? "" : separator;
    *this += more;
}

sqlite::statement sql_text::prepare(sqlite::database& connection) const {
    auto prepared = connection.prepare(text_);
    int index = 0;
    for (const auto& each : parameters_) {
        ++index;
        if (const auto* whole = std::get_if<std::int64_t>(&each)) {
            prepared.bind(index, *whole);
        } else if (const auto* real = std::get_if<double>(&each)) {
            prepared.bind_real(index, *real);
        } else if (const auto* characters = std::get_if<std::string>(&each)) {
            prepared.bind(index, *characters);
        } else {
            prepared.bind(index, sqlite::blob{std::get<bytes>(each).content});
        }
    }
    return prepared;
}

std::int64_t sql_text::number(sqlite::database& connection) const {
    auto query = prepare(connection);
    auto rows = query();
    return rows.next() ? rows.integer(0) : 0;
}

}  // namespace penstock::context::embedded
