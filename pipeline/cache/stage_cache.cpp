#include "pipeline/cache/stage_cache.hpp"

#include <atomic>

#include "pipeline/cache/edit.hpp"
#include "platform/digest.hpp"
#include "platform/log.hpp"
#include "platform/outage_log.hpp"
#include "record/json_edit.hpp"

namespace penstock {
namespace {

/// A MongoDB document has room for it.
constexpr std::size_t largest_result = 8UL << 20U;
/// Results that a slow store has no time for are not kept.
constexpr std::size_t most_unsaved = 64UL << 20U;
constexpr std::size_t save_overhead = 1024;

}  // namespace

struct stage_cache::health {
    void note(const outcome& result) {
        result.ok() ? outage.end("the cache works again")
                    : outage.note("the cache is passed over: " + result.reason);
    }

    std::atomic<std::size_t> unsaved = 0;
    log::outage outage;
};

stage_cache::stage_cache(std::shared_ptr<const cache_plan> plan, result_store& store,
                         executor& workers)
    : plan_(std::move(plan)),
      store_(store),
      workers_(workers),
      health_(std::make_shared<health>()) {}

record stage_cache::input_of(const record& item, const std::string& key) const {
    record input{.id = key, .op = item.op, .attachments = item.attachments};
    if (plan_->by_id) {
        input.id = item.id;
        input.source = item.source;
        input.parent = item.parent;
    }
    if (!plan_->attributes) {
        input.attributes = item.attributes;
        input.annotations = item.annotations;
        return input;
    }
    json_object_writer chosen;
    for (const auto& name : *plan_->attributes) {
        if (const auto value = item.attributes.view().find(name)) {
            chosen.add(name, *value);
        }
    }
    input.attributes = json_object::trusted(chosen.finish());
    return input;
}

std::string stage_cache::key_of(const record& item) const {
    const auto input = input_of(item, "");
    std::vector<std::string_view> parts{plan_->stage,
                                        input.id,
                                        input.source,
                                        input.parent,
                                        name_of(input.op),
                                        input.attributes.view().text(),
                                        input.annotations.view().text()};
    for (const auto& each : input.attachments) {
        parts.insert(parts.end(), {each.name, each.content.view()});
    }
    return sha256_of(parts);
}

void stage_cache::look_up(std::vector<record> records,
                          callback<std::vector<cache_lookup>> done) const {
    workers_.post([self = shared_from_this(), records = std::move(records),
                   done = std::move(done)]() mutable {
        std::vector<std::string> keys;
        std::vector<cache_lookup> lookups;
        for (const auto& each : records) {
            lookups.push_back({keys.emplace_back(self->key_of(each))});
        }
        self->store_.find(std::move(keys), [self, records = std::move(records),
                                            lookups = std::move(lookups), done = std::move(done)](
                                               const auto& found, const outcome& result) mutable {
            self->health_->note(result);
            self->apply_results(records, lookups, found);
            done(std::move(lookups));
        });
    });
}

void stage_cache::apply_results(std::vector<record>& records, std::vector<cache_lookup>& lookups,
                                const result_store::results& found) const {
    for (std::size_t i = 0; i < records.size(); ++i) {
        const auto edit = found.find(lookups[i].key);
        if (edit == found.end()) {
            continue;
        }
        try {
            apply_edit(records[i], edit->second);
            lookups[i].result = std::move(records[i]);
        } catch (const std::runtime_error& fault) {
            health_->note(outcome::failed(fault.what()));
        }
    }
}

void stage_cache::take_output(record& item, const std::string& key, const record& output) const {
    auto edit = edit_between(input_of(item, key), output);
    apply_edit(item, edit);
    const auto size = edit.size() + save_overhead;
    if (edit.size() > largest_result || health_->unsaved + size > most_unsaved) {
        return;
    }
    health_->unsaved += size;
    store_.save(key, std::move(edit), wall_now() + plan_->keep,
                [own = health_, size](const outcome& result) {
                    own->unsaved -= size;
                    own->note(result);
                });
}

}  // namespace penstock
