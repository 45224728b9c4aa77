#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <set>
#include <sstream>

#include <gmock/gmock.h>

#include "platform/file_descriptor.hpp"
#include "tests/support/records.hpp"
#include "tests/support/resource_limit.hpp"
#include "tests/support/stages.hpp"

namespace penstock::stages {

stage_spec file_spec();

namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using ::testing::HasSubstr;
using kind = outcome::kind;

std::string line_of(const std::string& id, std::size_t padding = 0) {
    return R"({"id":")" + id + R"(","op":"put","epoch":0,"attributes":{"p":")" +
           std::string(padding, 'x') + "\"}}\n";
}

outcome write(target& subject, const std::string& line, duration timeout = 60s) {
    return testing::call_and_wait(subject, {testing::parse_record(line)}, timeout).outcomes[0];
}

std::string read_to_end(const file_descriptor& file) {
    std::string text;
    std::array<char, 4096> buffer{};
    while (const auto count = file.read_some(buffer)) {
        text.append(buffer.data(), count);
    }
    return text;
}

std::string content_of(const fs::path& path) {
    return read_to_end(file_descriptor::open(path, O_RDONLY));
}

struct file_target : ::testing::Test {
    std::shared_ptr<target> make(const fs::path& where) {
        return bench.make<target>(file_spec(), "'" + where.string() + "'");
    }

    /// Has two stages write long lines at once, and returns those lines.
    std::multiset<std::string> write_from_two_stages(const fs::path& where) {
        const auto write_many = [](const std::shared_ptr<target>& subject, const std::string& id) {
            std::multiset<std::string> lines;
            for (int i = 0; i < 20; ++i) {
                const auto line = line_of(id + std::to_string(i), 100'000);
                if (write(*subject, line).ok()) {
                    lines.insert(line);
                }
            }
            return lines;
        };
        auto other = std::async(std::launch::async, write_many, make(where), "a");
        auto lines = write_many(make(where), "b");
        lines.merge(other.get());
        return lines;
    }

    static std::multiset<std::string> lines_in(const std::string& text) {
        std::multiset<std::string> lines;
        std::istringstream in(text);
        for (std::string line; std::getline(in, line);) {
            lines.insert(line + "\n");
        }
        return lines;
    }

    /// Makes `path` a pipe, and returns its reading end.
    file_descriptor make_pipe() const {
        mkfifo(path.c_str(), 0600);
        auto reader = file_descriptor::open(path, O_RDONLY | O_NONBLOCK);
        fcntl(reader.get(), F_SETFL, 0);
        return reader;
    }

    testing::stage_bench bench;
    fs::path path = bench.folder.path() / "out.jsonl";
};

TEST_F(file_target, appends_puts_and_deletes_digit_for_digit_in_new_folders) {
    const auto nested = bench.folder.path() / "a/b/out.jsonl";
    const std::string put =
        R"({"id":"a","op":"put","seq":9007199254740993,"epoch":0,"attributes":{"n":9007199254740993}})";
    const std::string erase = R"({"id":"a","op":"delete","epoch":0})";
    const auto call = testing::call_and_wait(
        *make(nested), {testing::parse_record(put), testing::parse_record(erase)});
    EXPECT_TRUE(call.outcomes[0].ok() && call.outcomes[1].ok());
    EXPECT_TRUE(write(*make(nested), put).ok());
    EXPECT_EQ(content_of(nested), put + "\n" + erase + "\n" + put + "\n");
}

TEST_F(file_target, removes_a_record_torn_at_any_byte_when_it_opens) {
    const std::string whole = record_to_json(testing::parse_record(
        R"({"id":"é\"\\","source":"s","attributes":{"a":{"b":"}}\"}"},"c":[{}]}})"));
    for (std::size_t size = 1; size < whole.size(); ++size) {
        std::ofstream(path) << line_of("kept") << whole.substr(0, size);
        make(path);
        ASSERT_EQ(content_of(path), line_of("kept")) << whole.substr(0, size);
    }
}

TEST_F(file_target, removes_a_long_record_that_another_process_tore_meanwhile) {
    const auto subject = make(path);
    std::ofstream(path) << line_of("torn", 100'000).substr(0, 90'000);
    write(*subject, line_of("a"));
    EXPECT_EQ(content_of(path), line_of("a"));
}

TEST_F(file_target, keeps_any_other_last_line_that_lacks_its_newline) {
    for (const std::string last : {"a note", R"({"name":"cut)", R"({"id":"a","name":"cut)",
                                   R"({"id":"a"})", R"({"id":"a","op":"put"} and more)"}) {
        std::ofstream(path) << last;
        write(*make(path), line_of("b"));
        EXPECT_EQ(content_of(path), last + "\n" + line_of("b"));
    }
}

TEST_F(file_target, takes_back_a_write_that_ran_out_of_room) {
    const auto subject = make(path);
    write(*subject, line_of("a"));
    outcome result;
    {
        const testing::resource_limit little_room(RLIMIT_FSIZE, 1000);
        result = write(*subject, line_of("b", 2000));
    }
    EXPECT_EQ(result.result, kind::unavailable);
    EXPECT_THAT(result.reason, HasSubstr(path.string()));
    EXPECT_EQ(content_of(path), line_of("a"));
    EXPECT_TRUE(write(*subject, line_of("c")).ok());
    EXPECT_EQ(content_of(path), line_of("a") + line_of("c"));
}

TEST_F(file_target, leaves_alone_the_line_that_a_holder_of_the_lock_is_writing) {
    const auto theirs = line_of("theirs");
    auto other = file_descriptor::open(path, O_WRONLY | O_CREAT | O_APPEND);
    ASSERT_EQ(flock(other.get(), LOCK_EX), 0);
    other.write_all(theirs.substr(0, 20));

    const auto subject = make(path);
    EXPECT_EQ(write(*subject, line_of("ours"), 20ms).result, kind::unavailable);
    other.write_all(theirs.substr(20));
    other = file_descriptor();
    EXPECT_TRUE(write(*subject, line_of("ours")).ok());
    EXPECT_EQ(content_of(path), theirs + line_of("ours"));
}

TEST_F(file_target, shares_a_file_with_another_stage) {
    const auto written = write_from_two_stages(path);
    EXPECT_EQ(written.size(), 40);
    EXPECT_TRUE(lines_in(content_of(path)) == written);
}

TEST_F(file_target, shares_standard_output_with_another_stage) {
    const auto reader = make_pipe();
    ASSERT_EQ(std::fflush(stdout), 0);
    const file_descriptor original(dup(STDOUT_FILENO));
    dup2(file_descriptor::open(path, O_WRONLY).get(), STDOUT_FILENO);
    auto received = std::async(std::launch::async, [&] { return read_to_end(reader); });
    auto written = write_from_two_stages("-");
    written.merge(write_from_two_stages("/dev/stdout"));
    dup2(original.get(), STDOUT_FILENO);
    EXPECT_EQ(written.size(), 80);
    EXPECT_TRUE(lines_in(received.get()) == written);
}

TEST_F(file_target, follows_a_file_that_is_renamed_or_removed) {
    const auto subject = make(path);
    write(*subject, line_of("a"));
    fs::rename(path, path.string() + ".1");
    write(*subject, line_of("b"));
    EXPECT_EQ(content_of(path.string() + ".1"), line_of("a"));
    EXPECT_EQ(content_of(path), line_of("b"));
    fs::remove_all(bench.folder.path());
    write(*subject, line_of("c"));
    EXPECT_EQ(content_of(path), line_of("c"));
}

TEST_F(file_target, waits_for_the_reader_of_a_pipe_to_come_and_to_come_back) {
    make_pipe();
    auto subject = make(path);
    EXPECT_EQ(write(*subject, line_of("a")).result, kind::unavailable);
    {
        const auto brief_reader = make_pipe();
        EXPECT_TRUE(write(*subject, line_of("a")).ok());
    }
    EXPECT_THAT(write(*subject, line_of("b")).reason, HasSubstr("Broken pipe"));

    const auto reader = make_pipe();
    EXPECT_TRUE(write(*subject, line_of("b")).ok());
    subject.reset();
    EXPECT_EQ(read_to_end(reader), line_of("b"));
}

TEST_F(file_target, finishes_the_line_at_which_the_reader_of_a_pipe_stalled) {
    const auto reader = make_pipe();
    auto subject = make(path);
    const auto large = line_of("large", 2'000'000);
    const auto call = testing::call_and_wait(
        *subject, {testing::parse_record(line_of("a")), testing::parse_record(large)}, 50ms);
    EXPECT_EQ(call.outcomes[0].result, kind::done);
    EXPECT_EQ(call.outcomes[1].result, kind::unavailable);

    auto received = std::async(std::launch::async, [&] { return read_to_end(reader); });
    EXPECT_TRUE(write(*subject, line_of("b")).ok());
    subject.reset();
    EXPECT_TRUE(received.get() == line_of("a") + large + line_of("b"));
}

TEST_F(file_target, ends_its_call_when_it_stops_although_nobody_reads) {
    const auto reader = make_pipe();
    outcome result;
    make(path)->start({{testing::parse_record(line_of("a", 2'000'000))}, {outcome{}}, 1h},
                      [&](const stage_call& call) { result = call.outcomes[0]; });
    EXPECT_EQ(result.result, kind::unavailable);
}

TEST_F(file_target, writes_to_devices) {
    EXPECT_TRUE(write(*make("/dev/null"), line_of("a")).ok());
    EXPECT_THAT(write(*make("/dev/full"), line_of("a")).reason, HasSubstr("No space left"));
}

TEST_F(file_target, refuses_a_path_that_it_cannot_open) {
    std::ofstream(path) << "a file\n";
    const std::map<fs::path, std::string> rows{{bench.folder.path(), "Is a directory"},
                                               {path / "below", "Not a directory"},
                                               {path / "far/below", "cannot create the folder"},
                                               {"", "must name a file"}};
    for (const auto& row : rows) {
        EXPECT_THAT(testing::error_of<std::runtime_error>([&] { make(row.first); }),
                    ::testing::AllOf(HasSubstr(row.first.string()), HasSubstr(row.second)));
    }
}

}  // namespace
}  // namespace penstock::stages
