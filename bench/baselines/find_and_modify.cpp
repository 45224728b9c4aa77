// The limit that the broker is measured against: libmongoc setting one attribute of an entity with
// Penstock's write concern, and telling nobody.
//
// Usage: find_and_modify URI DATABASE THREADS < UPDATES
//
// Each line of UPDATES is `ID HEAT`, and the threads take the lines in turn. It prints the seconds
// and the CPU seconds from the first update to the last answer. All are connected before that.
// Its peak memory in MB follows.

#include <chrono>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <iostream>
#include <latch>
#include <string>
#include <thread>
#include <vector>

#include <fmt/core.h>
#include <mongoc/mongoc.h>

#include "bench/program.hpp"

namespace {

using seconds = std::chrono::duration<double>;

struct update {
    std::string id;
    double heat = 0;
};

void require(bool holds, const char* complaint) {
    if (!holds) {
        fmt::print(stderr, "find_and_modify: {}\n", complaint);
        std::_Exit(1);
    }
}

/// The pool is never closed: the program's end does that.
mongoc_client_pool_t* open_pool(const char* address) {
    bson_error_t fault{};
    auto* uri = mongoc_uri_new_with_error(address, &fault);
    require(uri != nullptr, fault.message);
    auto* concern = mongoc_write_concern_new();
    mongoc_write_concern_set_wmajority(concern, 0);
    mongoc_write_concern_set_journal(concern, true);
    mongoc_uri_set_write_concern(uri, concern);
    return mongoc_client_pool_new(uri);
}

void apply(mongoc_collection_t* entities, const update& next) {
    const auto now = seconds(std::chrono::system_clock::now().time_since_epoch()).count();
    auto* filter = BCON_NEW("_id", "{", "id", BCON_UTF8(next.id.c_str()), "type", "Room",
                            "servicePath", "/", "}");
    auto* change =
        BCON_NEW("$set", "{", "attrs.heat.value", BCON_DOUBLE(next.heat), "attrs.heat.modDate",
                 BCON_DOUBLE(now), "modDate", BCON_DOUBLE(now), "}");
    bson_t reply;
    bson_error_t fault{};
    require(mongoc_collection_find_and_modify(entities, filter, nullptr, change, nullptr, false,
                                              false, true, &reply, &fault),
            fault.message);
    bson_destroy(&reply);
    bson_destroy(change);
    bson_destroy(filter);
}

/// Not ru_maxrss, which starts at the size of the process that forked.
double peak_megabytes() {
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word && word != "VmHWM:";) {
    }
    double kibibytes = 0;
    status >> kibibytes;
    return kibibytes * 1024 / 1e6;
}

void run(mongoc_client_pool_t* pool, const char* database, std::size_t count) {
    std::vector<update> updates;
    for (update next; std::cin >> next.id >> next.heat;) {
        updates.push_back(next);
    }
    std::latch connected(static_cast<std::ptrdiff_t>(count) + 1);
    std::vector<std::jthread> threads;
    threads.reserve(count);
    for (std::size_t first = 0; first < count; ++first) {
        threads.emplace_back([&, first] {
            auto* entities =
                mongoc_client_get_collection(mongoc_client_pool_pop(pool), database, "entities");
            bson_error_t fault{};
            require(mongoc_collection_estimated_document_count(entities, nullptr, nullptr, nullptr,
                                                               &fault) >= 0,
                    fault.message);
            connected.arrive_and_wait();
            for (auto i = first; i < updates.size(); i += count) {
                apply(entities, updates[i]);
            }
        });
    }
    connected.arrive_and_wait();
    const auto began = std::chrono::steady_clock::now();
    const auto cpu_before = std::clock();
    threads.clear();
    fmt::print("{} {} {}\n", seconds(std::chrono::steady_clock::now() - began).count(),
               static_cast<double>(std::clock() - cpu_before) / CLOCKS_PER_SEC, peak_megabytes());
}

}  // namespace

int main(int argc, char** argv) {
    const auto* usage = "find_and_modify URI DATABASE THREADS <UPDATES";
    return penstock::bench::run_program(argc, argv, 3, usage, [](auto given) {
        mongoc_init();
        run(open_pool(given[0]), given[1], std::stoul(given[2]));
    });
}
