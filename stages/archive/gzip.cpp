#include "stages/archive/gzip.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <new>
#include <string>

#include <fmt/core.h>

#include "record/errors.hpp"

namespace penstock::archive {
namespace {

constexpr std::size_t step_size = 64UL * 1024;

}  // namespace

/// Owns a zlib stream that reads the gzip format.
struct gzip_stream::inflater {
    inflater() {
        constexpr int gzip_wrapper = 16;
        if (inflateInit2(&stream, MAX_WBITS + gzip_wrapper) != Z_OK) {
            throw std::bad_alloc();
        }
    }
    inflater(const inflater&) = delete;
    inflater& operator=(const inflater&) = delete;
    ~inflater() { inflateEnd(&stream); }

    z_stream stream{};
    std::string buffer = std::string(step_size, '\0');
};

bool is_gzip(std::string_view content) {
    return content.starts_with("\x1f\x8b");
}

gzip_stream::gzip_stream(std::string_view packed)
    : rest_(packed), inflater_(std::make_unique<inflater>()) {}

gzip_stream::~gzip_stream() = default;

std::string_view gzip_stream::next() {
    auto& [stream, buffer] = *inflater_;
    stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream.avail_out = step_size;
    while (!has_ended_ && stream.avail_out > 0) {
        const auto offered = std::min(rest_.size(), step_size);
        stream.next_in = reinterpret_cast<const Bytef*>(rest_.data());
        stream.avail_in = static_cast<uInt>(offered);
        const int status = inflate(&stream, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END) {
            throw bad_input(fmt::format("the gzip data is damaged: {}",
                                        stream.msg != nullptr ? stream.msg : "it ends early"));
        }
        rest_.remove_prefix(offered - stream.avail_in);
        if (status == Z_STREAM_END) {
            inflateReset(&stream);
            has_ended_ = !is_gzip(rest_);
        }
    }
    return {buffer.data(), step_size - stream.avail_out};
}

}  // namespace penstock::archive
