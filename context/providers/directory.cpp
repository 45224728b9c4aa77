#include "context/providers/directory.hpp"

#include <utility>

#include <fmt/core.h>

#include "context/model/errors.hpp"
#include "context/model/object_id.hpp"
#include "platform/log.hpp"

namespace penstock::context {
namespace {

constexpr std::size_t untold_at_once = 1000;

subscription_key checked(const subscription_key& key) {
    return {key.tenant, read_object_id(key.id, "registration")};
}

refusal no_such(const subscription_key& key) {
    return not_found(fmt::format("there is no registration {}", key.id));
}

/// By ids if every selector lists them, or else by types.
registration_hint hint_for(const std::vector<selector>& selectors) {
    using enum registration_hint::field;
    for (const auto& [field, part] :
         {std::pair(id, &selector::id), std::pair(type, &selector::type)}) {
        registration_hint hint{.by = field};
        bool all_are_listed = !selectors.empty();
        for (const auto& each : selectors) {
            const auto& names = (each.*part).names;
            all_are_listed = all_are_listed && !names.empty();
            hint.names.insert(hint.names.end(), names.begin(), names.end());
        }
        if (all_are_listed) {
            return hint;
        }
    }
    return {};
}

}  // namespace

void find_offers(provider_store& store, const std::string& tenant, const interest& wanted,
                 const directory::visitor& visit) {
    const auto now = unique_now();
    store.scan(tenant, hint_for(wanted.selectors), [&](const registration& each) {
        return std::ranges::all_of(offers_for(wanted, each, now),
                                   [&](offer& fitting) { return visit(each, std::move(fitting)); });
    });
}

std::string directory::save(registration next) {
    next.revision = unique_now();
    next.is_untold = true;
    if (next.key.id.empty()) {
        next.key.id = new_object_id();
        store_.insert(next);
    } else {
        const auto present = get(next.key);
        next.key = present.key;
        next.revision = std::max(next.revision, present.revision + 1);
        if (!store_.replace(next)) {
            throw no_such(next.key);
        }
    }
    tell(next);
    return next.key.id;
}

void directory::adopt(registration told) {
    for (auto& each : std::exchange(told.offers, {})) {
        std::optional<registration> known;
        find_offers(store_, told.key.tenant,
                    {.selectors = selectors_of(each.entities), .scopes = {told.service_path}},
                    [&](const registration& source, const offer& fitting) {
                        if (fitting == each) {
                            known = source;
                        }
                        return !known;
                    });
        if (!known) {
            told.offers = {std::move(each)};
            save(told);
        } else if (known->is_legacy && known->offers == std::vector{each} && known->expires &&
                   known->expires < told.expires) {
            known->expires = told.expires;
            store_.replace(*known);
        }
    }
}

void directory::remove(const subscription_key& key) {
    if (!store_.remove(checked(key))) {
        throw no_such(key);
    }
}

registration directory::get(const subscription_key& key) {
    flush();
    auto found = store_.find(checked(key));
    if (!found) {
        throw no_such(key);
    }
    return std::move(*found);
}

page<registration> directory::list(const std::string& tenant, const std::string& service_path,
                                   std::size_t offset, std::size_t limit) {
    flush();
    return store_.list(tenant, service_path, offset, limit);
}

/// The registration is stored, so its client must learn its id whatever happens here.
void directory::tell(const registration& saved) {
    try {
        announce_(saved);
        store_.mark_told(saved);
    } catch (const std::runtime_error& fault) {
        log::warning("the notifications of registration {} will be late: {}", saved.key.id,
                     fault.what());
    }
}

void directory::sweep() {
    for (const auto& each : store_.untold(untold_at_once)) {
        tell(each);
    }
}

void directory::note_forwarded(const subscription_key& key, bool has_worked) {
    const auto now = unique_now();
    const std::scoped_lock lock(mutex_);
    merge(unsaved_[key], {.sent = 1,
                          .last_notification = now,
                          .last_success = has_worked ? now : 0,
                          .last_failure = has_worked ? 0 : now});
}

void directory::flush() {
    const std::scoped_lock turn(flushing_);
    std::unique_lock lock(mutex_);
    const auto taken = std::exchange(unsaved_, {});
    lock.unlock();
    if (!taken.empty()) {
        store_.add_activity(taken);
    }
}

}  // namespace penstock::context
