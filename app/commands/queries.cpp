#include <unistd.h>

#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/commands/remote.hpp"
#include "app/reply_fields.hpp"
#include "app/status.hpp"
#include "record/text.hpp"

namespace penstock::commands {
namespace {

std::string embolden(std::string text) {
    bool bold = false;
    for (auto at = text.find(snippet_mark); at != std::string::npos;
         at = text.find(snippet_mark, at)) {
        bold = !bold;
        text.replace(at, snippet_mark.size(), bold ? "\x1b[1m" : "\x1b[0m");
    }
    return bold ? text + "\x1b[0m" : text;
}

std::string describe_hits(json_view found, std::size_t rank) {
    const auto total = count_field(found, "total");
    auto text = fmt::format("{} {}\n", total, total == 1 ? "document" : "documents");
    for (json_cursor at(field(found, "hits")); const auto hit = at.next();) {
        const auto title = printable(hit->value, "title");
        const auto snippet = printable(hit->value, "snippet");
        text += fmt::format("\n{:>3}. {}{}\n", ++rank, printable(hit->value, "id"),
                            title.empty() ? "" : fmt::format("  ({})", title));
        if (!snippet.empty()) {
            text +=
                fmt::format("     {}\n", isatty(STDOUT_FILENO) != 0 ? embolden(snippet) : snippet);
        }
    }
    return text;
}

template <typename Describe>
exit_code show(const std::string& reply, bool json, Describe describe) {
    fmt::print("{}", json ? reply + "\n" : describe(json_view(reply)));
    return exit_code::success;
}

}  // namespace

exit_code search(const std::string& url, const std::string& data_dir, search_request request,
                 bool json) {
    request.with_attributes = json;
    const auto found =
        url.empty()
            ? search_json(data_dir, request)
            : remote(url).get(fmt::format("/api/search/{}?q={}&limit={}&offset={}&attributes={}",
                                          http::escape(request.index), http::escape(request.words),
                                          request.limit, request.offset, request.with_attributes));
    return show(found, json, [&](json_view reply) { return describe_hits(reply, request.offset); });
}

exit_code show_status(const std::string& url, bool json) {
    return show(remote(url).get("/api/status"), json, describe_status);
}

exit_code reload(const std::string& url, bool json) {
    return show(remote(url).perform("/api/reload"), json, [](json_view done) {
        std::string text = "the configuration was reloaded\n";
        for (json_cursor at(field(done, "changes")); const auto each = at.next();) {
            text += excerpt(each->value.to_text(), 500) + "\n";
        }
        return text;
    });
}

exit_code reset(const std::string& url, const std::string& source, std::size_t by, bool json) {
    const auto path = fmt::format("/api/reset?source={}&by={}", http::escape(source), by);
    return show(remote(url).perform(path), json, [](json_view done) {
        return fmt::format(
            "source \"{}\" is now at epoch {}, plus its own; what it sends from now on is newer "
            "than all before\n",
            printable(done, "source"), count_field(done, "epoch"));
    });
}

}  // namespace penstock::commands
