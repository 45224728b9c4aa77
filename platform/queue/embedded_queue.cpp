#include "platform/queue/embedded_queue.hpp"

#include <algorithm>
#include <map>
#include <mutex>

#include "platform/log.hpp"
#include "platform/process_name.hpp"
#include "platform/queue/admission.hpp"
#include "platform/queue/embedded/consumer.hpp"
#include "platform/queue/settlements.hpp"

namespace penstock {
namespace {

/// Up to `count` messages from `next` on, and about a megabyte.
std::vector<delivery> read_portion(embedded::table_reader& reader,
                                   const embedded::topic_identity& source, std::int64_t next,
                                   std::int64_t end, std::int64_t count) {
    std::vector<delivery> portion;
    budget room{.messages = static_cast<std::size_t>(count), .bytes = 1UL << 20U};
    reader.read(source, next, end, [&](delivery&& item) {
        if (has_room(room)) {
            spend(room, item.content.size());
            portion.push_back(std::move(item));
        }
        return has_room(room);
    });
    return portion;
}

class embedded_queue final : public queue {
public:
    explicit embedded_queue(std::filesystem::path file) : file_(std::move(file)), tables_(file_) {}

    void prepare(const std::vector<topic_plan>& wanted) override {
        const auto topics = with_settlements(wanted);
        const std::scoped_lock one_at_a_time(preparing_);
        try {
            for (const auto& plan : topics) {
                open(plan.name).follow(plan);
            }
            writer_.run([&] { warn_of_stranded_messages(topics); });
        } catch (const sqlite::error& fault) {
            throw queue_unavailable(fault.what());
        }
    }

    std::size_t max_message_size(const std::string& topic) const override {
        return find(topic).max_message_size();
    }

    void send(const std::string& topic, std::vector<message> messages,
              callback<std::vector<outcome>> done) override {
        find(topic).append(std::move(messages), std::move(done));
    }

    std::unique_ptr<consumer> subscribe(subscription wanted) override {
        return embedded::open_consumer(file_, find(wanted.topic), std::move(wanted.group));
    }

    std::vector<std::int32_t> homes_of(const std::string& /*topic*/,
                                       std::string_view /*key*/) const override {
        return {0};
    }

    std::vector<stretch> remaining(const std::string& topic, const std::string& group) override {
        const auto& source = find(topic);
        const auto [first, end] = source.remaining(group);
        return {{source.identity().log, 0, first, end}};
    }

    std::vector<group_member> members(const std::string& topic, const std::string& group) override {
        if (!find(topic).has_member(group)) {
            return {};
        }
        return {{.name = process_name(), .partitions = {0}}};
    }

    void read(const std::string& topic, const stretch& wanted,
              const std::function<bool(delivery&&)>& take) override {
        const auto& source = find(topic);
        const auto [first, end] = source.remaining("");
        auto next = std::max(first, wanted.first);
        const auto last = std::min(end, wanted.end);
        if (next >= last) {
            return;
        }
        try {
            embedded::table_reader reader(file_);
            // A portion at a time: a reader that stays open while `take` writes makes the log grow.
            while (next < last) {
                auto portion = read_portion(reader, source.identity(), next, end, last - next);
                next = portion.empty() ? end : portion.back().at.offset + 1;
                for (auto& each : portion) {
                    if (each.at.offset >= last || !take(std::move(each))) {
                        return;
                    }
                }
            }
        } catch (const sqlite::error& fault) {
            throw queue_unavailable(fault.what());
        }
    }

    void free_before(const std::string& topic, std::int32_t /*partition*/,
                     std::int64_t end) override {
        find(topic).free_before(end);
    }

private:
    void warn_of_stranded_messages(const std::vector<topic_plan>& topics) {
        for (const auto& name : tables_.topic_names()) {
            const auto plan = std::ranges::find(topics, name, &topic_plan::name);
            const bool is_read =
                plan != topics.end() &&
                (!plan->groups.empty() || plan->holds_dead_letters || plan->keeps_bytes > 0);
            const auto extent = tables_.load(tables_.find_or_create(name));
            if (!is_read && extent.end > extent.first) {
                log::warning(R"(no pipeline reads topic "{}", and {} of its records wait for one)",
                             name, extent.end - extent.first);
            }
        }
    }

    embedded::topic& open(const std::string& name) {
        if (!topics_.contains(name)) {
            // This waits for the writer, whose callbacks may send, so `mutex_` must be free.
            auto loaded = std::make_unique<embedded::topic>(name, tables_, writer_);
            const std::scoped_lock lock(mutex_);
            topics_.emplace(name, std::move(loaded));
        }
        return find(name);
    }

    embedded::topic& find(const std::string& name) const {
        const std::scoped_lock lock(mutex_);
        const auto found = topics_.find(name);
        if (found == topics_.end()) {
            throw not_prepared(name);
        }
        return *found->second;
    }

    std::filesystem::path file_;
    embedded::table_writer tables_;
    std::mutex preparing_;
    mutable std::mutex mutex_;
    std::map<std::string, std::unique_ptr<embedded::topic>> topics_;
    /// Last, so that it finishes its work while the topics are still there.
    sqlite::group_commit writer_{tables_.connection(), "queue"};
};

}  // namespace

std::unique_ptr<queue> open_embedded_queue(const data_folder& folder) {
    return std::make_unique<embedded_queue>(folder.path() / "queue.db");
}

}  // namespace penstock
