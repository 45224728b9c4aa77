#include "agents/files/crawler.hpp"

#include <system_error>
#include <utility>

#include "agents/files/scan.hpp"
#include "agents/files/sweep.hpp"
#include "platform/log.hpp"

namespace penstock::files {

crawler::crawler(options wanted, const agent_context& context, wall_clock now)
    : wanted_(std::move(wanted)),
      name_(context.name),
      data_dir_(context.data_dir),
      sink_(context.sink),
      state_(context.state),
      now_(std::move(now)),
      skips_(context.name),
      guard_lifted_once_(context.allow_mass_deletion),
      resend_(context.resend) {}

pass_report crawler::run_pass(const std::stop_token& stop) {
    const bool lifted = std::exchange(guard_lifted_once_, false) || wanted_.allow_mass_deletion;
    // Resolved anew each time, as the root may be a link that is switched between releases.
    std::error_code fault;
    const auto root = std::filesystem::canonical(wanted_.path, fault);
    if (fault) {
        return {.problem = unreadable_root(wanted_.path, fault.message())};
    }
    if (std::filesystem::equivalent(root, data_dir_, fault)) {
        return {.problem = unreadable_root(
                    wanted_.path, "it is Penstock's data folder, so choose another data_dir")};
    }
    return crawl(root, !lifted, stop);
}

std::optional<duration> crawler::interval() const {
    return wanted_.interval > duration::zero() ? std::optional(wanted_.interval) : std::nullopt;
}

pass_report crawler::crawl(std::string root, bool guarded, const std::stop_token& stop) {
    // The pass also ends when the sink refuses a batch.
    std::stop_source ending;
    const std::stop_callback on_stop(stop, [&] { ending.request_stop(); });
    outbox out(state_, sink_, ending);
    pass current{.wanted = wanted_,
                 .root = std::move(root),
                 .state = state_,
                 .out = out,
                 .stop = ending.get_token(),
                 .resend = resend_,
                 .since = state_.read_baseline()};
    skips_.start_pass();
    if (scan(current, data_dir_, now_, skips_)) {
        resend_ = false;
        sweep(current, guarded);
    }
    if (ending.stop_requested()) {
        log::info(
            "agent \"{}\": stopped before the end of a pass; the next one sends the rest, "
            "deletions included",
            name_);
    }
    return std::move(current.report);
}

}  // namespace penstock::files
