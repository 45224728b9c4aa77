#include "stages/text/gzip.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <new>

#include <fmt/core.h>

#include "record/errors.hpp"

namespace penstock::text {
namespace {

constexpr std::size_t step_size = 64UL * 1024;

/// Owns a zlib stream that reads the gzip format.
class inflater {
public:
    inflater() {
        constexpr int gzip_wrapper = 16;
        if (inflateInit2(&stream_, MAX_WBITS + gzip_wrapper) != Z_OK) {
            throw std::bad_alloc();
        }
    }
    inflater(const inflater&) = delete;
    inflater& operator=(const inflater&) = delete;
    ~inflater() { inflateEnd(&stream_); }

    /// Consumes some of `packed` and appends to `out`. True at the end of a member.
    bool step(std::string_view& packed, std::string& out) {
        const auto offered = std::min(packed.size(), step_size);
        stream_.next_in = reinterpret_cast<const Bytef*>(packed.data());
        stream_.avail_in = static_cast<uInt>(offered);
        stream_.next_out = reinterpret_cast<Bytef*>(buffer_.data());
        stream_.avail_out = step_size;
        const int status = inflate(&stream_, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END) {
            throw bad_input(fmt::format("the gzip data is damaged: {}",
                                        stream_.msg != nullptr ? stream_.msg : "it ends early"));
        }
        packed.remove_prefix(offered - stream_.avail_in);
        out.append(buffer_, 0, step_size - stream_.avail_out);
        if (status == Z_STREAM_END) {
            inflateReset(&stream_);
        }
        return status == Z_STREAM_END;
    }

private:
    z_stream stream_{};
    std::string buffer_ = std::string(step_size, '\0');
};

}  // namespace

bool is_gzip(std::string_view content) {
    return content.starts_with("\x1f\x8b");
}

std::string gunzip(std::string_view packed, std::size_t limit) {
    inflater stream;
    std::string out;
    while (out.size() < limit) {
        if (stream.step(packed, out) && !is_gzip(packed)) {
            break;
        }
    }
    out.resize(std::min(out.size(), limit));
    return out;
}

}  // namespace penstock::text
