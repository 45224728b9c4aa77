#pragma once

#include <memory>
#include <string_view>

namespace penstock::archive {

bool is_gzip(std::string_view content);

/// Expands gzip data a piece at a time, and verifies its checksums, which libarchive does not. Like
/// gunzip, it joins members that follow each other and ignores padding after them.
class gzip_stream {
public:
    explicit gzip_stream(std::string_view packed);
    ~gzip_stream();

    /// Lasts until the next call, and is empty at the end. Throws bad_input if the data is damaged.
    std::string_view next();

private:
    struct inflater;

    std::string_view rest_;
    std::unique_ptr<inflater> inflater_;
    bool has_ended_ = false;
};

}  // namespace penstock::archive
