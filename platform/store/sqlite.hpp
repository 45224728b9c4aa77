#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

namespace penstock::sqlite {

/// The message names the file and SQLite's reason, such as a full disk.
class error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Marks a parameter as bytes rather than text.
struct blob {
    std::string_view content;
};

/// A prepared statement: `for (auto rows = query(key); rows.next();)`, or `insert.run(a, b)`.
class statement {
public:
    /// One execution. Parameters are not copied, so they must outlive it.
    class rows {
    public:
        bool next();
        std::int64_t integer(int column) const;
        double real(int column) const;
        /// Text or a blob, until the next row.
        std::string_view text(int column) const;
        bool is_null(int column) const;

    private:
        friend class statement;
        struct resetter {
            void operator()(sqlite3_stmt* handle) const;
        };
        explicit rows(sqlite3_stmt* handle) : handle_(handle) {}

        std::unique_ptr<sqlite3_stmt, resetter> handle_;
    };

    template <typename... Values>
    rows operator()(const Values&... values) {
        [[maybe_unused]] int index = 0;  // NOLINT(misc-const-correctness): only with no values
        (bind(++index, values), ...);
        return rows(handle_.get());
    }

    template <typename... Values>
    void run(const Values&... values) {
        for (auto result = (*this)(values...); result.next();) {
        }
    }

    /// For a statement whose parameters are not known one by one. They count from 1.
    void bind(int index, std::int64_t value);
    void bind_real(int index, double value);
    void bind(int index, std::string_view value);
    void bind(int index, blob value);
    void bind(int index, std::nullptr_t);

private:
    friend class database;
    struct finalizer {
        void operator()(sqlite3_stmt* handle) const;
    };
    explicit statement(sqlite3_stmt* handle) : handle_(handle) {}

    std::unique_ptr<sqlite3_stmt, finalizer> handle_;
};

/// The tables of one kind of file. A file of a later format is refused.
struct schema {
    int format;
    std::string_view create;
};

enum class access : std::uint8_t { read_write, read_only };

/// One connection, for one thread at a time. Its commits are durable when they return, and readers
/// on other connections never wait for it. It must outlive its statements.
class database {
public:
    /// With read_write, creates the file, its folder and its tables if need be.
    database(const std::filesystem::path& file, const schema& tables,
             access mode = access::read_write);

    void execute(const std::string& sql);
    statement prepare(std::string_view sql);
    std::int64_t last_row_id() const;

    /// Runs `work` in one transaction, which is rolled back if it throws. One that only reads takes
    /// no lock until it does.
    template <typename Work>
    void transact(Work&& work, access needs = access::read_write) {
        execute(writable_ && needs == access::read_write ? "BEGIN IMMEDIATE" : "BEGIN");
        try {
            std::forward<Work>(work)();
            execute("COMMIT");
        } catch (...) {
            roll_back();
            throw;
        }
    }

private:
    struct closer {
        void operator()(sqlite3* handle) const;
    };

    std::int64_t stored_format();
    void roll_back() noexcept;

    std::unique_ptr<sqlite3, closer> handle_;
    bool writable_;
};

}  // namespace penstock::sqlite
