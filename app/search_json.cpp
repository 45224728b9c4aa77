#include "app/search_json.hpp"

#include <fmt/core.h>

#include "record/json_edit.hpp"
#include "stages/search/index_reader.hpp"

namespace penstock {

std::string search_json(const std::filesystem::path& data_dir, const search_request& request) {
    const std::string mark(snippet_mark);
    const auto found = search::index_reader(data_dir, request.index)
                           .search(request.words, request.limit, request.offset, {mark, mark},
                                   request.with_attributes);
    json_array_writer hits;
    for (const auto& each : found.hits) {
        json_object_writer hit;
        hit.add("id", each.id)
            .add("score", json_view(fmt::format("{:.4g}", each.score)))
            .add("title", each.title)
            .add("snippet", each.snippet)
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
