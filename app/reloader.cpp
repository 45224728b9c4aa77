#include "app/reloader.hpp"

#include <fmt/format.h>

#include "app/service.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

[[noreturn]] void refuse(const location& where, const std::string& path, std::string_view change) {
    throw config_error(where,
                       fmt::format(R"("{}" {}, which takes a restart; a reload can change only {})",
                                   excerpt(path, 200), change, reloadable_keys));
}

/// Throws config_error at the first difference. It shows no value, since any may be a secret.
void expect_same(const node& running, const node& read, const std::string& path) {
    if (running.type != read.type || running.text != read.text || running.quoted != read.quoted ||
        running.items.size() != read.items.size()) {
        refuse(read.where, path, "has changed");
    }
    for (std::size_t i = 0; i < read.items.size(); ++i) {
        expect_same(running.items[i], read.items[i], fmt::format("{}[{}]", path, i));
    }
    const auto below = [&](const std::string& key) {
        return path.empty() ? key : path + "." + key;
    };
    for (const auto& each : running.entries) {
        if (read.find(each.key) == nullptr) {
            refuse(read.where, below(each.key), "is gone");
        }
    }
    for (const auto& each : read.entries) {
        const auto* before = running.find(each.key);
        if (before == nullptr) {
            refuse(each.where, below(each.key), "is new");
        }
        expect_same(*before, each.value, below(each.key));
    }
}

}  // namespace

std::shared_ptr<void> reloader::enable(hooks around) {
    const std::scoped_lock lock(mutex_);
    hooks_ = std::move(around);
    return {nullptr, [this](void* /*nothing*/) {
                const std::scoped_lock again(mutex_);
                hooks_ = {};
            }};
}

void reloader::reload(callback<reload_result> done) {
    thread_.post([this, done = std::move(done)]() mutable {
        reload_result result;
        try {
            result.changes = take_new_config();
            log::info("the configuration was reloaded{}{}", result.changes.empty() ? "" : ": ",
                      fmt::join(result.changes, "; "));
        } catch (const std::exception& fault) {
            result.error = fault.what();
            log::error("the reload was refused, and the old configuration stays: {}", result.error);
        }
        has_refused_ = !result.error.empty();
        done(std::move(result));
    });
}

std::vector<std::string> reloader::take_new_config() {
    const std::scoped_lock lock(mutex_);
    if (!hooks_.load) {
        throw std::runtime_error("Penstock is starting or stopping");
    }
    const auto read = hooks_.load();
    expect_same(service_.settings().fixed, read.fixed, "");
    if (read.tls.has_value() != service_.settings().tls.has_value()) {
        refuse(read.fixed.where, "tls", read.tls ? "is new" : "is gone");
    }

    std::vector<std::pair<pipeline_runner*, std::optional<std::size_t>>> wanted;
    for (const auto& plan : read.pipelines) {
        if (auto* runner = service_.runner_of(plan.name)) {
            const auto most = runner->parts().plan.read_ahead.messages;
            if (plan.concurrency > most) {
                throw plan.error(
                    plan.where,
                    fmt::format("a concurrency above its read_ahead of {} takes a restart", most));
            }
            wanted.emplace_back(runner, plan.concurrency);
        }
    }

    hooks_.apply(read);
    std::vector<std::string> changes;
    for (const auto& [runner, concurrency] : wanted) {
        const auto before = runner->concurrency();
        runner->set_concurrency(concurrency);
        if (runner->concurrency() != before) {
            changes.push_back(fmt::format(R"(pipeline "{}" now has concurrency {}, not {})",
                                          runner->parts().plan.name, runner->concurrency(),
                                          before));
        }
    }
    return changes;
}

}  // namespace penstock
