#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "app/commands/remote.hpp"
#include "record/json_splitter.hpp"

namespace penstock::commands {

/// Sends records to a server in order and in batches. It waits when the server asks for that, and
/// takes a record that the server refuses out of its batch, so that it alone is refused.
class uploader {
public:
    uploader(remote& server, std::function<void(const bad_line&)> refused)
        : server_(server), refused_(std::move(refused)) {}

    /// `json` is on one line. `line` is where the record stands in the user's file.
    void add(std::string json, std::size_t line);
    void flush();

    std::size_t accepted() const { return accepted_; }

private:
    struct row {
        std::string json;
        std::size_t line;
    };

    void send(std::span<const row> rows);
    http::response post_patiently(std::span<const row> rows);

    remote& server_;
    std::function<void(const bad_line&)> refused_;
    std::vector<row> batch_;
    std::size_t batch_size_ = 0;
    std::size_t accepted_ = 0;
    bool has_waited_ = false;
};

}  // namespace penstock::commands
