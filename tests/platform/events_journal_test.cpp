#include <gtest/gtest.h>

#include "platform/events/journal.hpp"
#include "record/errors.hpp"

namespace penstock::events {
namespace {

using enum kind;

class event_journal : public ::testing::Test {
protected:
    void add(const std::vector<event>& news) { subject_.add(news); }

    /// As a client would, through the text of the cursor.
    std::string read(std::size_t limit = 10, const filter& wanted = {}) {
        const auto page = subject_.read(place_, wanted, limit);
        place_ = cursor::parse(page.next.text());
        std::string shown;
        for (const auto& each : page.events) {
            shown.append(name_of(each.what)).append(":").append(each.tenant).append(" ");
        }
        return shown;
    }

    journal subject_{3};
    cursor place_ = subject_.read({}, {}, 1).next;
};

TEST_F(event_journal, goes_on_where_a_page_ended) {
    add({{updated, "a"}, {updated, "b"}, {updated, "c"}});
    EXPECT_EQ(read(2), "updated:a updated:b ");
    add({{updated, "a"}});
    EXPECT_EQ(read(), "updated:c updated:a ");
    EXPECT_EQ(read(), "");
}

TEST_F(event_journal, lets_no_busy_tenant_push_out_another) {
    add({{created, "a"}, {deleted, "a"}, {created, "a"}});
    add(std::vector<event>(100, {updated, "b"}));
    EXPECT_EQ(read(), "deleted:a created:a updated:b ");
}

TEST_F(event_journal, resynchronises_a_reader_that_has_fallen_behind) {
    add({{updated, "a"}, {updated, "b"}, {updated, "c"}, {updated, "d"}});
    EXPECT_EQ(read(), "resync: ");
    EXPECT_EQ(read(), "");
}

TEST_F(event_journal, resynchronises_a_reader_of_another_journal) {
    place_ = journal(3).read({}, {}, 1).next;
    EXPECT_EQ(read(), "resync: ");
}

TEST_F(event_journal, passes_a_resync_through_any_filter) {
    const filter wanted("^a$", {created});
    add({{created, "a"}, {updated, "a"}, {created, "b"}});
    EXPECT_EQ(read(10, wanted), "created:a ");
    add({{resync}});
    EXPECT_EQ(read(10, wanted), "resync: ");
}

TEST_F(event_journal, refuses_what_is_no_cursor) {
    for (const auto* text : {"", "12", "1-", "-1", "1-2-3", "x-1", "1-11111111111111111"}) {
        EXPECT_THROW(cursor::parse(text), bad_input) << text;
    }
}

}  // namespace
}  // namespace penstock::events
