#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <string>
#include <system_error>

#include "platform/file_descriptor.hpp"
#include "platform/log.hpp"
#include "record/text.hpp"
#include "stages/file/line_sink.hpp"

namespace penstock::stages {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view record_start = R"({"id":")";

off_t size_of(const file_descriptor& file) {
    const auto size = lseek(file.get(), 0, SEEK_END);
    if (size < 0) {
        throw_errno("cannot seek");
    }
    return size;
}

std::string read_range(const file_descriptor& file, off_t from, off_t to) {
    std::string text(to - from, '\0');
    const auto count = pread(file.get(), text.data(), text.size(), from);
    if (count < 0) {
        throw_errno("cannot read");
    }
    text.resize(count);
    return text;
}

off_t start_of_last_line(const file_descriptor& file, off_t end) {
    constexpr off_t block = 4096;
    while (end > 0) {
        const auto from = std::max<off_t>(end - block, 0);
        if (const auto at = read_range(file, from, end).rfind('\n'); at != std::string::npos) {
            return from + static_cast<off_t>(at) + 1;
        }
        end = from;
    }
    return 0;
}

/// Whether the two are equal as far as both go.
bool agree(std::string_view a, std::string_view b) {
    return a.starts_with(b) || b.starts_with(a);
}

/// Removes the rest of a JSON string, up to its closing quote or the end of the text.
void skip_string(std::string_view& text) {
    std::size_t at = 0;
    while (at < text.size() && text[at] != '"') {
        at += text[at] == '\\' ? 2 : 1;
    }
    text.remove_prefix(std::min(at + 1, text.size()));
}

/// Whether `line`, which agrees with record_start, goes on as record_to_json would and then stops
/// short of its closing brace.
bool is_torn_record(std::string_view line) {
    line.remove_prefix(std::min(record_start.size(), line.size()));
    skip_string(line);
    constexpr std::array second_keys{R"(,"source":")", R"(,"parent":")", R"(,"op":")"};
    if (std::ranges::none_of(second_keys, [&](const char* key) { return agree(line, key); })) {
        return false;
    }
    int depth = 1;
    while (depth > 0 && !line.empty()) {
        const char next = line.front();
        line.remove_prefix(1);
        if (next == '"') {
            skip_string(line);
        } else if (next == '{' || next == '}') {
            depth += next == '{' ? 1 : -1;
        }
    }
    return depth > 0;
}

void sync_folder(const fs::path& folder) {
    if (fsync(file_descriptor::open(folder, O_RDONLY | O_DIRECTORY).get()) != 0 &&
        errno != EINVAL) {
        throw_errno("cannot sync its folder");
    }
}

void create_durably(const fs::path& folder) {
    if (std::error_code error; !fs::exists(folder, error) && folder.has_relative_path()) {
        create_durably(folder.parent_path());
        if (!fs::create_directory(folder, error) && error) {
            throw std::system_error(error, "cannot create the folder " + folder.string());
        }
        sync_folder(folder.parent_path());
    }
}

/// Appends to a regular file.
///
/// Each batch opens the path anew, which follows any kind of log rotation and costs little beside
/// the sync. Each also looks at the end of the file under the lock, since another process that
/// shares the file may have been killed in the middle of a line at any time.
class line_file final : public line_sink {
public:
    explicit line_file(const fs::path& path) : path_(fs::absolute(path)) {
        // Whoever holds the lock is writing, and has mended the file already.
        if (const auto file = open(); flock(file.get(), LOCK_EX | LOCK_NB) == 0) {
            mend_last_line(file);
        }
    }

    void append(std::string_view& lines, const patience& wait) override {
        const auto file = open();
        lock_file(file.get(), wait);
        mend_last_line(file);
        if (size_of(file) == 0) {
            sync_folder(fs::weakly_canonical(path_).parent_path());
        }
        write_all_or_nothing(file, lines);
        flock(file.get(), LOCK_UN);
        sync_file(file.get());
        lines = {};
    }

private:
    file_descriptor open() const {
        create_durably(path_.parent_path());
        return file_descriptor::open(path_, O_RDWR | O_APPEND | O_CREAT);
    }

    /// A torn record was never reported as done, so it will come again and can go. Any other
    /// unfinished line is somebody's data, and gets its newline.
    void mend_last_line(const file_descriptor& file) const {
        const auto end = size_of(file);
        const auto start = start_of_last_line(file, end);
        if (start == end) {
            return;
        }
        if (agree(read_range(file, start, start + std::ssize(record_start)), record_start)) {
            if (const auto line = read_range(file, start, end);
                is_torn_record(line) && ftruncate(file.get(), start) == 0) {
                log::warning("{}: removed the torn last line `{}`", path_.string(), excerpt(line));
                return;
            }
        }
        file.write_all("\n");
    }

    static void write_all_or_nothing(const file_descriptor& file, std::string_view lines) {
        const auto start = size_of(file);
        try {
            file.write_all(lines);
        } catch (const std::system_error&) {
            // A program that takes no lock may have changed the file, so cut only our own bytes.
            const auto end = size_of(file);
            if (end > start && lines.starts_with(read_range(file, start, end)) &&
                ftruncate(file.get(), start) != 0) {
                throw_errno("cannot take back a failed write");
            }
            throw;
        }
    }

    fs::path path_;
};

}  // namespace

std::unique_ptr<line_sink> open_line_file(const fs::path& path) {
    return std::make_unique<line_file>(path);
}

}  // namespace penstock::stages
