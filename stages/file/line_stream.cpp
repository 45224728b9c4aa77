#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <semaphore>
#include <string>
#include <system_error>
#include <thread>

#include "platform/file_descriptor.hpp"
#include "stages/file/line_sink.hpp"

namespace penstock::stages {
namespace {

/// As many whole lines as a pipe takes in one piece, or else the start of a longer line.
std::string_view next_piece(std::string_view text) {
    const auto piece = text.substr(0, PIPE_BUF);
    const auto last = piece.rfind('\n');
    return last == std::string_view::npos ? piece : piece.substr(0, last + 1);
}

/// Writes a piece once there is room for it, so that a reader that has stopped cannot block us.
std::size_t write_piece(int file, std::string_view text, const patience& wait) {
    constexpr int check_every_ms = 10;
    const auto piece = next_piece(text);
    while (true) {
        if (pollfd room{.fd = file, .events = POLLOUT}; poll(&room, 1, check_every_ms) > 0) {
            if (const auto count = write(file, piece.data(), piece.size()); count > 0) {
                return count;
            }
            if (errno != EAGAIN && errno != EINTR) {
                throw_errno("cannot write");
            }
        }
        wait.check("its reader is not keeping up");
    }
}

/// Writes to something that cannot take bytes back. A line that was left half written is therefore
/// finished before any other, and until then the lock is kept.
class line_stream : public line_sink {
public:
    void append(std::string_view& lines, const patience& wait) final {
        if (owed_.empty()) {
            file_ = acquire(wait);
        }
        auto rest = lines;
        try {
            while (!owed_.empty()) {
                owed_.erase(0, write_piece(file_, owed_, wait));
            }
            while (!rest.empty()) {
                rest.remove_prefix(write_piece(file_, rest, wait));
            }
            // Standard output may be a file.
            sync_file(file_);
        } catch (const std::system_error& fault) {
            note_progress(lines.substr(0, lines.size() - rest.size()), rest);
            if (fault.code() == std::errc::broken_pipe) {
                owed_.clear();
            }
            release_unless_owing(/*broken=*/true);
            throw;
        } catch (const std::runtime_error&) {
            const auto written = lines.substr(0, lines.size() - rest.size());
            note_progress(written, rest);
            lines.remove_prefix(written.rfind('\n') + 1);
            release_unless_owing(/*broken=*/false);
            throw;
        }
        lines = {};
        release(/*broken=*/false);
    }

protected:
    /// Returns the descriptor, locked against other writers.
    virtual int acquire(const patience& wait) = 0;
    virtual void release(bool broken) = 0;

    bool holds_lock() const { return !owed_.empty(); }

private:
    void note_progress(std::string_view written, std::string_view rest) {
        if (!written.empty() && !written.ends_with('\n')) {
            owed_ = rest.substr(0, rest.find('\n') + 1);
        }
    }

    void release_unless_owing(bool broken) {
        if (owed_.empty()) {
            release(broken);
        }
    }

    int file_ = -1;
    std::string owed_;
};

/// It stays open between batches, since closing a pipe tells its reader that all has been said.
class named_stream final : public line_stream {
public:
    explicit named_stream(std::filesystem::path path) : path_(std::move(path)) {
        try {
            open();
        } catch (const std::system_error& fault) {
            // A pipe's reader may come later.
            if (fault.code() != std::errc::no_such_device_or_address || !is_fifo(path_)) {
                throw;
            }
        }
    }

private:
    void open() { file_ = file_descriptor::open(path_, O_WRONLY | O_NONBLOCK | O_NOCTTY); }

    int acquire(const patience& wait) override {
        if (file_.get() < 0) {
            open();
        }
        lock_file(file_.get(), wait);
        return file_.get();
    }

    void release(bool broken) override {
        flock(file_.get(), LOCK_UN);
        if (broken) {
            file_ = file_descriptor();
        }
    }

    std::filesystem::path path_;
    file_descriptor file_;
};

/// All who inherit standard output share one flock, so it excludes nobody. Stages of this process
/// take turns by a semaphore instead, and processes by a POSIX lock where the output has those.
class standard_output final : public line_stream {
public:
    ~standard_output() override {
        if (holds_lock()) {
            give_turn_back();
        }
    }

private:
    static std::binary_semaphore& turn() {
        static std::binary_semaphore instance(1);
        return instance;
    }

    static bool set_lock(short type) {
        struct flock whole{.l_type = type, .l_whence = SEEK_SET};
        return fcntl(STDOUT_FILENO, F_SETLK, &whole) == 0 || (errno != EAGAIN && errno != EACCES);
    }

    static bool take_turn() {
        if (!turn().try_acquire()) {
            return false;
        }
        if (!set_lock(F_WRLCK)) {
            turn().release();
            return false;
        }
        return true;
    }

    static void give_turn_back() {
        set_lock(F_UNLCK);
        turn().release();
    }

    int acquire(const patience& wait) override {
        while (!take_turn()) {
            wait.check("another writer holds its lock");
            std::this_thread::sleep_for(duration(1));
        }
        return STDOUT_FILENO;
    }

    void release(bool /*broken*/) override { give_turn_back(); }
};

}  // namespace

std::unique_ptr<line_sink> open_line_stream(const std::filesystem::path& path) {
    return std::make_unique<named_stream>(path);
}

std::unique_ptr<line_sink> open_standard_output() {
    return std::make_unique<standard_output>();
}

}  // namespace penstock::stages
