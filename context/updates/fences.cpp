#include "context/updates/fences.hpp"

#include <stdexcept>

#include "record/varint.hpp"

namespace penstock::context {
namespace {

constexpr std::int64_t layout = 1;

fence read_fence(varint_reader& in) {
    if (in.number() != layout) {
        throw std::runtime_error("an entity's fence is of a later format; upgrade Penstock");
    }
    fence result;
    result.last.writer = in.sized();
    result.last.version = read_version(in);
    result.last.op = parse_operation(in.sized());
    result.report = in.sized();
    return result;
}

void write_fence(std::string& out, const fence& subject) {
    write_varints(out, {layout});
    write_sized(out, subject.last.writer);
    write_version(out, subject.last.version);
    write_sized(out, name_of(subject.last.op));
    write_sized(out, subject.report);
}

}  // namespace

std::optional<fence> find_fence(std::string_view fences, std::string_view writer) {
    for (varint_reader in(fences); !in.at_end();) {
        if (auto each = read_fence(in); each.last.writer == writer) {
            return each;
        }
    }
    return std::nullopt;
}

std::string with_fence(std::string_view fences, const fence& next) {
    std::string out;
    write_fence(out, next);
    for (varint_reader in(fences); !in.at_end();) {
        if (const auto each = read_fence(in); each.last.writer != next.last.writer) {
            write_fence(out, each);
        }
    }
    return out;
}

}  // namespace penstock::context
