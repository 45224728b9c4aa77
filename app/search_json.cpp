#include "app/search_json.hpp"

#include <fmt/core.h>

#include "record/json_edit.hpp"
#include "stages/search/index_reader.hpp"

namespace penstock {
namespace {

/// UTF-8 has no such byte.
constexpr char raw_mark = '\xFF';

/// Leaves out those of the text's own asterisks that could be taken for a part of a mark.
std::string marked(std::string_view snippet) {
    std::string shown;
    bool ends_in_own_asterisk = false;
    for (const char c : snippet) {
        if (c == raw_mark) {
            shown.resize(shown.size() - (ends_in_own_asterisk ? 1 : 0));
            shown += snippet_mark;
            ends_in_own_asterisk = false;
        } else if (c != '*' || !shown.ends_with('*')) {
            shown += c;
            ends_in_own_asterisk = c == '*';
        }
    }
    return shown;
}

}  // namespace

std::string search_json(const std::filesystem::path& data_dir, const search_request& request) {
    const std::string mark(1, raw_mark);
    const auto found = search::index_reader(data_dir, request.index)
                           .search(request.words, request.limit, request.offset, {mark, mark},
                                   request.with_attributes);
    json_array_writer hits;
    for (const auto& each : found.hits) {
        json_object_writer hit;
        hit.add("id", each.id)
            .add("score", json_view(fmt::format("{:.4g}", each.score)))
            .add("title", each.title)
            .add("snippet", marked(each.snippet))
            .add("seq", each.seq)
            .add("epoch", each.epoch);
        if (request.with_attributes) {
            hit.add("attributes", json_view(each.attributes));
        }
        hits.add(json_view(hit.finish()));
    }
    return json_object_writer()
        .add("total", found.total)
        .add("hits", json_view(hits.finish()))
        .finish();
}

std::string indexes_json(const std::filesystem::path& data_dir) {
    json_array_writer indexes;
    for (const auto& name : search::index_names(data_dir)) {
        indexes.add(json_view(json_object_writer().add("name", name).finish()));
    }
    return json_object_writer().add("indexes", json_view(indexes.finish())).finish();
}

}  // namespace penstock
