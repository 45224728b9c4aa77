#include "context/broker.hpp"

#include <algorithm>

#include "context/store/announcing_subscriptions.hpp"
#include "context/updates/portions.hpp"
#include "platform/log.hpp"
#include "platform/wait.hpp"

namespace penstock::context {
namespace {

using namespace std::chrono_literals;

/// A change that has been pending for this long belongs to a process that has died.
constexpr instant age_of_an_orphan = 10 * one_second;
constexpr std::size_t greetings_a_page = 500;
/// Counting more notifications than this is followed by a rest that grows with the time it took.
constexpr std::int64_t quickly_counted = 1000;
constexpr int rest_per_count = 20;
/// Counters cost a write for each subscription, so the more there were, the longer they gather.
constexpr duration counter_rest_each = 1ms;
constexpr duration shortest_counter_rest = 1s;
constexpr duration longest_counter_rest = 10s;

/// More rounds than cores only make each smaller, and a small round costs more for each update.
/// With two, one works while the other waits for the disk.
std::size_t rounds_at_once(std::size_t most) {
    return std::min<std::size_t>(most, std::max(2U, std::thread::hardware_concurrency()));
}

template <typename Counted>
void flush_at_last(Counted* subject) {
    try {
        subject->flush();
    } catch (const std::exception& fault) {
        log::warning("the last counters of subscriptions or registrations are lost: {}",
                     fault.what());
    }
}

}  // namespace

broker::broker(broker_options options, broker_parts parts)
    : options_(std::move(options)),
      parts_(std::move(parts)),
      bus_(parts_.bus, options_.heartbeat_timeout),
      subscriptions_(announcing(*parts_.subscriptions, bus_)),
      flow_(options_.flow_control, flow_thread_),
      registry_(*subscriptions_, flow_thread_,
                {options_.cache, [this](const auto& url) { check_destination(url); }}),
      last_flush_(&registry_, flush_at_last<registry>),
      notifier_(registry_, *parts_.providers, *parts_.box, *parts_.carrier, options_.delivery,
                {options_.publish.value_or(plain_name()).text, options_.publish_format},
                parts_.bury),
      availability_(*parts_.providers, notifier_.deliveries()),
      directory_(*parts_.providers, [this](const auto& saved) { availability_.announce(saved); }),
      last_flush_of_forwarding_(&directory_, flush_at_last<directory>),
      forwarder_(*parts_.entities, *parts_.providers, directory_, options_.forwarding,
                 options_.destinations),
      updater_(*parts_.entities, notifier_, rounds_at_once(parts_.threads),
               [this](const auto& tenant) { bus_.publish({events::kind::updated, tenant}); }) {
    using enum events::kind;
    cache_listening_ = bus_.listen({"", {created, deleted, definition_updated}},
                                   [this](auto news) { refresh_cache(news); });
    if (parts_.databases && options_.index_new_tenants) {
        indexer_.emplace(*parts_.databases, bus_);
    }
}

broker::~broker() {
    for (auto& each : chores_) {
        each.request_stop();
    }
    readers_.stop();
    flow_thread_.stop();
}

void broker::connect() {
    bus_.connect();
    registry_.refresh();
    if (!has_joined_.exchange(true)) {
        bus_.start();
        notifier_.deliveries().watch();
        start_chores();
    }
}

void broker::check_destination(const std::string& url) const {
    if (const auto reason = options_.destinations.objection_to_url(url)) {
        throw bad_input(*reason);
    }
}

void broker::refresh_cache(std::span<const events::event> news) {
    // Until then `connect` has yet to read them all.
    if (!has_joined_ || !options_.cache) {
        return;
    }
    if (news.front().what == events::kind::resync) {
        registry_.refresh();
        return;
    }
    for (const auto& each : news) {
        registry_.refresh({each.tenant, each.definition});
    }
}

void broker::start() {
    notifier_.deliveries().start();
}

void broker::start_chores() {
    repeat("write the subscriptions' counters", [this](const auto&) {
        return std::clamp(counter_rest_each * static_cast<duration::rep>(registry_.flush()),
                          shortest_counter_rest, longest_counter_rest);
    });
    if (options_.cache && options_.cache_refresh > duration::zero()) {
        repeat("refresh the subscriptions", [this, is_fresh = true](const auto&) mutable {
            if (!std::exchange(is_fresh, false)) {
                registry_.refresh();
            }
            return options_.cache_refresh;
        });
    }
    repeat("see to the registrations", [this](const auto&) {
        directory_.flush();
        directory_.sweep();
        return 10s;
    });
    repeat("look for pending changes", [this, turn = 0](const auto& stop) mutable {
        turn = (turn + 1) % 10;
        if (turn == 0 || !updater_.is_settled()) {
            updater_.sweep(age_of_an_orphan, stop);
            parts_.entities->purge();
        }
        if (!have_worked_.exchange(false) && have_drained_) {
            updater_.sweep_deferred(stop);
        }
        return 1s;
    });
}

void broker::repeat(const std::string& what,
                    std::function<duration(const std::stop_token&)> chore) {
    chores_.emplace_back([what, chore = std::move(chore)](const std::stop_token& stop) {
        name_thread("broker chore");
        log::throttle warnings;
        for (duration rest{}; pause_for(rest, stop);) {
            try {
                rest = chore(stop);
            } catch (const std::exception& fault) {
                warnings.warning(fmt::format("cannot {}: {}", what, fault.what()));
                rest = 1s;
            }
        }
    });
}

/// The initial notifications of one subscription, between two pages of entities.
struct broker::greeting {
    registry::handle subject;
    /// The next page starts after its key.
    entity_request model;
    callback<outcome> done;
    std::size_t page_size = first_portion;
    /// One entity that can never be greeted does not keep the rest from it.
    outcome verdict;
};

void broker::greet(registry::handle subject, entity_request model, callback<outcome> done) {
    model.aim = entity_request::purpose::greet;
    model.greeted = subject->key.id;
    readers_.post(
        [this, work = greeting{std::move(subject), std::move(model), std::move(done)}]() mutable {
            greet_next_page(std::move(work));
        });
}

void broker::greet_next_page(greeting work) {
    const auto subject = work.subject;
    std::vector<entity_request> requests;
    std::size_t largest = 0;
    try {
        const entity_query wanted{.selectors = subject->selectors,
                                  .scopes = {subject->service_path},
                                  .where = subject->where,
                                  .limit = work.page_size,
                                  .after = work.model.key};
        for (auto& each : entities().find(subject->key.tenant, wanted).items) {
            largest = std::max(largest, bytes_in(each));
            requests.emplace_back(work.model).key = std::move(each.key);
        }
    } catch (const std::runtime_error& fault) {
        work.done(outcome::unavailable(fault.what()));
        return;
    }
    if (requests.empty()) {
        work.done(work.verdict);
        return;
    }
    work.model.key = requests.back().key;
    work.page_size = std::min(next_portion(work.page_size, largest), greetings_a_page);
    auto next = [this, work = std::move(work)](const std::vector<entity_result>& results) mutable {
        for (const auto& each : results) {
            if (each.verdict.result == outcome::kind::unavailable) {
                work.done(each.verdict);
                return;
            }
            work.verdict = work.verdict.ok() ? each.verdict : work.verdict;
        }
        readers_.post(
            [this, work = std::move(work)]() mutable { greet_next_page(std::move(work)); });
    };
    updater_.submit(subject->key.tenant, std::move(requests), std::move(next));
}

std::optional<std::int64_t> broker::backlog(bool have_pipelines_drained) {
    if (!updater_.is_settled()) {
        return std::nullopt;
    }
    const auto count = [this, have_pipelines_drained]() -> std::optional<std::int64_t> {
        if (have_pipelines_drained && has_deferred_changes()) {
            return std::nullopt;
        }
        return count_outbox();
    };
    return counter_.ask(count).value_or(std::nullopt);
}

void broker::note_pipelines(bool have_drained) {
    have_drained_ = have_drained;
    if (!have_drained) {
        have_worked_ = true;
    }
}

bool broker::has_deferred_changes() {
    bool has_any = false;
    if (updater_.has_deferred()) {
        entities().visit_pending(INT64_MAX, 1, [&](const auto&...) { has_any = true; });
    }
    return has_any;
}

std::int64_t broker::count_outbox() {
    const auto began = std::chrono::steady_clock::now();
    if (last_count_ <= quickly_counted || began >= next_count_) {
        last_count_ = notifier_.deliveries().backlog();
        next_count_ = began + rest_per_count * (std::chrono::steady_clock::now() - began);
    }
    return last_count_;
}

}  // namespace penstock::context
