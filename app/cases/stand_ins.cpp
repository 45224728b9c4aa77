#include "app/cases/stand_ins.hpp"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "app/cases/stage_names.hpp"
#include "app/config_source.hpp"
#include "pipeline/cache/stage_cache.hpp"
#include "pipeline/paced_stage.hpp"
#include "platform/wait.hpp"
#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "stages/program/request.hpp"
#include "stages/request/form.hpp"
#include "stages/request/reply.hpp"

namespace penstock::cases {
namespace {

/// The stubs of one stage.
struct stub_book {
    std::string stage;
    const test_case& own;
    findings& found;

    /// The first that is for this record and has answers left; null if there is none.
    const stub* take(const record& item) const {
        for (std::size_t i = 0; i < own.stubs.size(); ++i) {
            const auto& each = own.stubs[i];
            if (each.stage == stage && each.id.value_or(item.id) == item.id &&
                each.when.test(item) == truth::yes && each.times != found.stub_uses[i]) {
                ++found.stub_uses[i];
                return &each;
            }
        }
        return nullptr;
    }
};

/// Deals with each record at once.
class stand_in final : public async_stage {
public:
    explicit stand_in(std::function<outcome(record&)> handle) : handle_(std::move(handle)) {}

    void start(stage_call call, callback<stage_call> done) override {
        for (std::size_t i = 0; i < call.records.size(); ++i) {
            try {
                call.outcomes[i] = handle_(call.records[i]);
            } catch (const bad_input& fault) {
                call.outcomes[i] = outcome::failed(fault.what());
            }
        }
        done(std::move(call));
    }

private:
    std::function<outcome(record&)> handle_;
};

/// Waits for a real stage, so that the time which that takes cannot change the order of events.
class awaited_stage final : public paced_stage {
public:
    awaited_stage(std::shared_ptr<async_stage> real, stub_book book)
        : real_(std::move(real)), book_(std::move(book)) {}

    call_limits limits() const override { return real_->limits(); }

    void start(stage_call call, callback<stage_call> done) override {
        auto answer = wait_for<stage_call>([&](auto reply) {
                          real_->start(std::move(call), std::move(reply));
                      }).value_or(stage_call());
        for (const auto& each : answer.outcomes) {
            if (each.result == outcome::kind::unavailable) {
                book_.found.fault = fmt::format("{} cannot run: {}", book_.stage, each.reason);
            }
        }
        done(std::move(answer));
    }

private:
    std::shared_ptr<async_stage> real_;
    stub_book book_;
};

std::unique_ptr<stage> target_stand_in(const stub_book& book, bool is_fenced) {
    auto& state = book.found.targets[book.stage];
    return std::make_unique<stand_in>(
        [book, is_fenced, &state,
         fences = std::map<std::string, version>()](const record& item) mutable -> outcome {
            if (const auto* given = book.take(item); given != nullptr && !given->result.ok()) {
                return given->result;
            }
            auto& fence = fences.try_emplace(item.id, item.version).first->second;
            const auto arrived = follow(fence, item.version);
            if (is_fenced && arrived < fence) {
                return outcome::superseded();
            }
            fence = arrived;
            state.received.push_back(item);
            if (item.op == operation::erase) {
                state.held.erase(item.id);
            } else if (auto& held = state.held.try_emplace(item.id, "{}").first->second;
                       item.op == operation::patch) {
                held = json_merge(json_view(held), item.attributes.view());
            } else {
                held = item.attributes.view().text();
            }
            return {};
        });
}

/// Does to a record what a stage does with the answer that a stub stands for.
using answer_reader = std::function<outcome(record&, const stub&)>;

/// The options that say what one record's request is, and what its reply means.
request::options request_options(const node& written) {
    using request::options;
    std::vector<std::string> others;
    std::ranges::transform(written.entries, std::back_inserter(others), &node::entry::key);
    return option_set<options>()
        .required("url", &options::url, "")
        .optional("method", &options::method, "")
        .optional("headers", &options::headers, "")
        .optional("body", &options::body, "")
        .optional("pick", &options::pick, "")
        .optional("into", &options::into, "")
        .optional("batch", &options::batch, "")
        .optional("batch_body", &options::batch_body, "")
        .optional("item_error", &options::item_error, "")
        .optional("item_status", &options::item_status, "")
        .read(written, others);
}

answer_reader reader_for_http(const request::options& options) {
    return [options, form = request::form(options)](record& item, const stub& given) {
        // A record that does not fill the templates fails, whatever the answer would have been.
        form.body_for(item);
        const auto head = form.head_for(item);
        http::call_result result{.transport = given.result,
                                 .reply = {.status = static_cast<int>(given.status.value_or(200)),
                                           .body = given.reply.value_or(json_literal()).text}};
        if (options.batch && given.reply && result.reply.status / 100 == 2) {
            result.reply.body = '[' + result.reply.body + ']';
        }
        stage_call call{.records = {item}, .outcomes = {outcome()}};
        const auto whole =
            request::read_reply(options, head, result, call, std::array<std::size_t, 1>{});
        item = std::move(call.records.front());
        return whole.ok() ? call.outcomes.front() : whole;
    };
}

outcome read_as_program(record& item, const stub& given) {
    if (!given.reply) {
        return given.result;
    }
    const program::settings usual;
    stage_call call{.records = {item}, .outcomes = {outcome()}};
    std::vector<std::size_t> indices{0};
    const auto answer = json_set(json_view(given.reply->text), std::array{std::string("id")},
                                 json_view(json_string(item.id)));
    program::request(usual, call, indices, 1).take(json_view(answer), program::transcript(usual));
    item = std::move(call.records.front());
    return call.outcomes.front();
}

/// A stub is chosen by the whole record, although `cache` shows the stage only a part of it.
std::unique_ptr<stage> remote_stand_in(const stub_book& book, const answer_reader& read,
                                       const std::shared_ptr<const stage_cache>& cache) {
    return std::make_unique<stand_in>([book, read, cache](record& item) {
        const auto* given = book.take(item);
        if (given == nullptr) {
            book.found.fault = fmt::format(
                R"(the record "{}" has reached {}, and no stub answers for it; add one, such as )"
                "stubs: {{{}: {{reply: {{}}}}}}",
                excerpt(item.id), book.stage, book.stage);
            return outcome::failed(book.found.fault);
        }
        if (!cache) {
            return read(item, *given);
        }
        auto shown = cache->input_of(item, item.id);
        auto result = read(shown, *given);
        cache->take_output(item, item.id, shown);
        return result;
    });
}

}  // namespace

pipeline_plan with_stand_ins(const pipeline_plan& pipeline, const config& settings,
                             const test_case& own, findings& found, executor& loop) {
    auto result = pipeline;
    for (std::size_t i = 0; i < result.steps.size(); ++i) {
        const auto& step = pipeline.steps[i];
        const stub_book book{full_name(pipeline, step), own, found};
        auto& make = result.steps[i].stage.make;
        if (is_outer_target(step)) {
            make = [book, &step](stage_context& /*context*/) {
                return target_stand_in(book, step.stage.is_fenced);
            };
        } else if (step.name == "script") {
            make = [book, &step](stage_context& context) {
                return std::make_unique<awaited_stage>(
                    std::dynamic_pointer_cast<async_stage>(
                        std::shared_ptr(step.stage.make(context))),
                    book);
            };
        } else if (may_be_remote(step)) {
            result.steps[i].cache = nullptr;
            make = [book, &step, &settings, &loop](stage_context& context) {
                // Only a stage that has been made shows whether it waits for something, or
                // computes.
                if (auto real = step.stage.make(context);
                    dynamic_cast<async_stage*>(real.get()) == nullptr) {
                    return real;
                }
                return remote_stand_in(
                    book,
                    step.name == "http"
                        ? reader_for_http(request_options(written_options(settings, step)))
                        : read_as_program,
                    step.cache ? std::make_shared<stage_cache>(step.cache, *context.results, loop)
                               : nullptr);
            };
        }
    }
    return result;
}

}  // namespace penstock::cases
