#include <sched.h>
#include <sys/fsuid.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include <random>
#include <thread>

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/agents/crawl_bench.hpp"

namespace penstock::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class files_deletion : public ::testing::Test, public crawl_bench {
protected:
    /// Whatever the umask, other users may read what a test makes.
    files_deletion() {
        for (const auto& path : {folder.path(), root}) {
            fs::permissions(path,
                            fs::perms::all & ~fs::perms::group_write & ~fs::perms::others_write);
        }
    }
    ~files_deletion() override { umask(umask_before); }

    mode_t umask_before = umask(S_IWGRP | S_IWOTH);

    void write_files(const std::string& below, int count) const {
        for (int i = 0; i < count; ++i) {
            const auto path = fmt::format("{}/{}", below, i);
            write_file(path, path);
        }
    }

    /// Root may read anything, so the thread gives that up for the time of the pass.
    pass_report pass_without_privileges() {
        constexpr uid_t nobody = 65534;
        const auto before = static_cast<uid_t>(setfsuid(nobody));
        auto report = pass();
        setfsuid(before);
        return report;
    }
};

TEST_F(files_deletion, follows_an_edit_a_rename_a_removal_and_an_exclusion) {
    for (const auto* name : {"edited", "renamed", "removed", "excluded", "same", "retyped"}) {
        write_file(name, name);
    }
    pass();
    write_file("edited", "anew");
    fs::rename(root / "renamed", root / "new-name");
    fs::remove(root / "removed");
    fs::remove(root / "retyped");
    write_file("retyped/inner", "now a folder");
    wanted.exclude = {files::glob("excl*")};
    restart();
    EXPECT_EQ(pass().unchanged, 1);
    EXPECT_THAT(sent, ElementsAre("-excluded", "-removed", "-renamed", "-retyped", "edited",
                                  "new-name", "retyped/inner"));
    pass();
    EXPECT_THAT(sent, IsEmpty());
}

TEST_F(files_deletion, keeps_what_it_cannot_read_and_deletes_the_rest) {
    for (const auto* path : {"locked/sub/a", "listable/b", "secret", "locked-not", "kept"}) {
        write_file(path, "text");
    }
    pass();
    fs::permissions(root / "locked", fs::perms::none);
    fs::permissions(root / "listable",
                    fs::perms::owner_read | fs::perms::group_read | fs::perms::others_read);
    write_file("secret", "changed");
    fs::permissions(root / "secret", fs::perms::none);
    fs::remove(root / "locked-not");
    const auto report = pass_without_privileges();
    EXPECT_THAT(sent, ElementsAre("-locked-not"));
    EXPECT_EQ(report.skipped, 3);
    EXPECT_THAT(report.problem, AllOf(HasSubstr("3 of the known"), HasSubstr("Permission denied")));

    for (const auto* path : {"locked", "listable", "secret"}) {
        fs::permissions(root / path, fs::perms::owner_all);
    }
    EXPECT_EQ(pass().problem, "");
    EXPECT_THAT(sent, ElementsAre("secret"));
}

TEST_F(files_deletion, deletes_nothing_without_its_root_even_if_allowed_to) {
    wanted.allow_mass_deletion = true;
    write_file("a", "text");
    pass();
    fs::permissions(root, fs::perms::none);
    EXPECT_THAT(pass_without_privileges().problem, HasSubstr("Permission denied"));
    fs::permissions(root, fs::perms::owner_all);
    fs::remove_all(root);
    EXPECT_THAT(pass().problem, HasSubstr("No such file"));
    std::ofstream(root) << "a file in its place";
    EXPECT_THAT(pass().problem, HasSubstr("Not a directory"));
    EXPECT_EQ(target.size(), 1U);
}

TEST_F(files_deletion, keeps_the_files_of_a_mount_that_is_gone) {
    write_file("local", "text");
    const auto disk = root / "disk";
    fs::create_directory(disk);
    bool mounted = false;
    // The mount exists only in this thread's own namespace, and ends with it.
    std::jthread([&] {
        mounted = unshare(CLONE_NEWNS) == 0 &&
                  mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0 &&
                  mount("none", disk.c_str(), "tmpfs", 0, nullptr) == 0;
        if (mounted) {
            write_file("disk/first", "text");
            pass();
            fs::remove(disk / "first");
            pass();
            EXPECT_THAT(sent, ElementsAre("-disk/first"));
            write_file("disk/a", "text");
            pass();
        }
    }).join();
    if (!mounted) {
        GTEST_SKIP() << "mounting a file system needs CAP_SYS_ADMIN";
    }
    restart();
    for (int i = 0; i < 2; ++i) {
        EXPECT_THAT(pass().problem, HasSubstr(R"("disk": the file system that was mounted here)"));
        EXPECT_TRUE(target.contains("disk/a"));
    }
    fs::remove(disk);
    EXPECT_EQ(pass().problem, "");
    EXPECT_THAT(sent, ElementsAre("-disk/a"));
    fs::create_directory(disk);
    EXPECT_EQ(pass().skipped, 0);
}

TEST_F(files_deletion, keeps_the_files_behind_a_broken_link_to_a_folder) {
    write_file("local", "text");
    write_file("../share/a", "text");
    fs::create_symlink("../share", root / "folder");
    write_file("../single", "text");
    fs::create_symlink("../single", root / "file");
    wanted.follow_links = true;
    pass();
    fs::remove_all(root / "../share");
    fs::remove(root / "../single");
    EXPECT_THAT(pass().problem, HasSubstr("leads nowhere"));
    EXPECT_THAT(sent, ElementsAre("-file"));
    fs::remove(root / "folder");
    pass();
    EXPECT_THAT(sent, ElementsAre("-folder/a"));
}

TEST_F(files_deletion, deletes_nothing_in_a_pass_that_is_stopped_or_refused) {
    write_files("a", 3);
    pass();
    fs::remove(root / "a/0");
    write_files("b", 300);
    std::stop_source stopping;
    on_step = [&] { stopping.request_stop(); };
    pass(stopping.get_token());
    EXPECT_EQ(target.size(), 3U + 256U);
    refuses = true;
    pass();
    refuses = false;
    pass();
    EXPECT_EQ(sent.size(), 300U - 256U + 1U);
    EXPECT_EQ(target.size(), 302U);
}

TEST_F(files_deletion, always_distrusts_an_empty_scan) {
    wanted.max_deletions = {100};
    EXPECT_EQ(pass().problem, "");
    write_file("only", "text");
    pass();
    fs::remove(root / "only");
    EXPECT_THAT(pass().problem, HasSubstr("no file was found"));
    EXPECT_THAT(sent, IsEmpty());
    wanted.allow_mass_deletion = true;
    restart();
    EXPECT_EQ(pass().problem, "");
    EXPECT_THAT(sent, ElementsAre("-only"));
}

TEST(files_guard, holds_above_the_share_and_above_ten_files) {
    struct example {
        int known;
        int removed;
        double percent;
        bool holds;
    };
    for (const auto& [known, removed, percent, holds] :
         {example{40, 20, 50, false}, example{40, 21, 50, true}, example{11, 10, 50, false},
          example{12, 11, 50, true}, example{40, 11, 25, true}, example{40, 39, 100, false}}) {
        crawl_bench bench;
        bench.wanted.max_deletions = {percent};
        // With equal contents, those that stay must not pass for the others in a new place.
        for (int i = 0; i < known; ++i) {
            bench.write_file(std::to_string(i), "same");
        }
        bench.pass();
        for (int i = 0; i < removed; ++i) {
            fs::remove(bench.root / std::to_string(i));
        }
        EXPECT_EQ(bench.pass().problem.empty(), !holds) << removed << " of " << known;
        EXPECT_EQ(std::ssize(bench.sent), holds ? 0 : removed) << removed << " of " << known;
    }
}

TEST_F(files_deletion, holds_for_another_folder_until_the_flag_lifts_it_for_one_pass) {
    write_files("old", 20);
    write_file("common", "same");
    pass();
    root = folder.path() / "other";
    write_files("new", 100);
    write_file("common", "same");
    wanted.path = root;
    for (const auto expected : {100U, 0U}) {
        restart();
        EXPECT_THAT(pass().problem,
                    AllOf(HasSubstr("20 of 21 known files"), HasSubstr("50%"),
                          HasSubstr("--allow-mass-deletion"), HasSubstr("allow_mass_deletion")));
        EXPECT_EQ(sent.size(), expected);
    }
    context.allow_mass_deletion = true;
    restart();
    EXPECT_EQ(pass().problem, "");
    EXPECT_EQ(target.size(), 101U);
    fs::remove_all(root / "new");
    EXPECT_THAT(pass().problem, HasSubstr("100 of 101 known files"));
}

TEST_F(files_deletion, lets_a_whole_folder_move_also_across_a_restart) {
    write_files("old", 300);
    pass();
    fs::rename(root / "old", root / "new");
    std::stop_source stopping;
    on_step = [&] { stopping.request_stop(); };
    pass(stopping.get_token());
    restart();
    EXPECT_EQ(pass().problem, "");
    EXPECT_EQ(target.size(), 300U);
    EXPECT_TRUE(target.contains("new/0"));
}

TEST(files_crashes, leave_nothing_that_the_next_pass_does_not_repair) {
    struct crash {};
    std::seed_seq seed{3};
    std::mt19937 random(seed);
    crawl_bench bench;
    // Times prove nothing here, as the files change many times a tick.
    bench.clock_ahead = {};
    file_map truth{{"anchor", ""}};
    bench.write_file("anchor", "");
    int crashes = 0;
    for (int round = 0; round < 1500; ++round) {
        // Few names and contents, so that files often return to what they were.
        const auto name = std::to_string(random() % 2);
        if (const auto content = random() % 3; content == 0) {
            fs::remove(bench.root / name);
            truth.erase(name);
        } else {
            bench.write_file(name, truth[name] = std::to_string(content));
        }
        bench.on_step = [steps = random() % 8]() mutable {
            if (steps-- == 0) {
                throw crash{};
            }
        };
        try {
            bench.restart();
            bench.pass();
            ASSERT_EQ(bench.target, truth) << "round " << round;
        } catch (const crash&) {
            ++crashes;
        }
    }
    EXPECT_GT(crashes, 300);
}

}  // namespace
}  // namespace penstock::testing
