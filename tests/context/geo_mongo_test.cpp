#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <random>
#include <set>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "context/model/geo.hpp"
#include "platform/store/mongo/from_json.hpp"
#include "record/errors.hpp"
#include "record/json_check.hpp"
#include "tests/support/mongo.hpp"

namespace penstock::context::geo {
namespace {

mongo::document bson(const std::string& json) {
    return mongo::from_json(check_json(json));
}

bool overlap(const box& a, const box& b) {
    const auto spans = [](const box& of, double longitude) {
        return of.west <= of.east ? of.west <= longitude && longitude <= of.east
                                  : of.west <= longitude || longitude <= of.east;
    };
    return a.south <= b.north && b.south <= a.north && (spans(a, b.west) || spans(b, a.west));
}

/// Random shapes, in a collection with a 2dsphere index.
class geo_in_mongodb : public ::testing::Test {
protected:
    struct region {
        double longitude;
        double latitude;
        double size;
        /// A coarse grid makes shared positions, touching edges and other degenerate shapes.
        double step;
    };

    geo_in_mongodb() {
        database_.run(bson(
            R"({"createIndexes":"c","indexes":[{"key":{"place":"2dsphere"},"name":"place"}]})"));
    }

    /// As GeoJSON, or as `coords`.
    std::string positions(const region& where, int count, bool closes, bool as_json = true) {
        const auto around = [&](double middle) {
            std::uniform_real_distribution offset(-where.size, where.size);
            return middle + std::round(offset(random_) / where.step) * where.step;
        };
        std::vector<std::string> all(count);
        for (auto& each : all) {
            const auto x = std::remainder(around(where.longitude), 360);
            const auto y = std::clamp(around(where.latitude), -90.0, 90.0);
            each = as_json ? fmt::format("[{},{}]", x, y) : fmt::format("{},{}", y, x);
        }
        if (closes) {
            all.push_back(all.front());
        }
        return fmt::format("{}", fmt::join(all, as_json ? "," : ";"));
    }

    std::string random_geojson(const region& where) {
        const auto list = [&](int least, bool closes) {
            return "[" + positions(where, least + static_cast<int>(random_() % 3), closes) + "]";
        };
        const std::array<std::pair<const char*, std::string>, 7> choices{{
            {"Point", positions(where, 1, false)},
            {"MultiPoint", list(1, false)},
            {"LineString", list(2, false)},
            {"MultiLineString", fmt::format("[{},{}]", list(2, false), list(2, false))},
            {"Polygon", fmt::format("[{}]", list(3, true))},
            {"Polygon", fmt::format("[{},[{}]]", list(4, true), positions(where, 3, true))},
            {"MultiPolygon", fmt::format("[[{}],[{}]]", list(3, true), list(3, true))},
        }};
        const auto& [type, coordinates] = choices.at(random_() % choices.size());
        return fmt::format(R"({{"type":"{}","coordinates":{}}})", type, coordinates);
    }

    /// Stores the valid ones of so many, and expects the index to take them.
    void add_shapes(int attempts, const std::function<std::string()>& next_geojson) {
        mongo::array documents;
        const auto before = std::ssize(shapes_);
        for (int i = 0; i < attempts; ++i) {
            const entity subject{.attributes = {{"place", "geo:json", next_geojson()}}};
            if (const auto valid = shape_of(subject)) {
                documents.add(
                    bson(fmt::format(R"({{"_id":{},"place":{}}})", shapes_.size(), valid->json())));
                shapes_.push_back(*valid);
            }
        }
        const auto reply = database_.run({{"insert", "c"}, {"documents", documents}});
        EXPECT_EQ(reply["n"].integer(), std::ssize(shapes_) - before) << mongo::value(reply).show();
    }

    std::optional<query> random_query(const region& where, std::string_view georel,
                                      std::string_view geometry, int count) {
        try {
            return query::parse(georel, geometry,
                                positions(where, count, geometry == "polygon", false));
        } catch (const bad_input&) {
            return std::nullopt;
        }
    }

    /// Returns how many match.
    std::size_t expect_agreement(const query& asked, const char* name, const char* limits = "") {
        std::set<std::size_t> found;
        const auto filter = fmt::format(R"({{"place":{{"{}":{{"$geometry":{}{}}}}}}})", name,
                                        asked.reference().json(), limits);
        for (const auto& each : database_.find("c", bson(filter))) {
            found.insert(each["_id"].integer());
        }
        const auto reach = asked.reach();
        for (std::size_t i = 0; i < shapes_.size(); ++i) {
            EXPECT_EQ(asked.holds(shapes_[i]), found.contains(i)) << filter << shapes_[i].json();
            EXPECT_TRUE(!found.contains(i) || !reach || overlap(*reach, shapes_[i].bounds()));
        }
        return found.size();
    }

    testing::mongo_database database_;
    std::mt19937 random_{1};
    std::vector<shape> shapes_;
};

TEST_F(geo_in_mongodb, the_index_takes_every_shape_that_is_valid_here) {
    for (const region& where : {region{0, 0, 2, 1}, region{7, 45, 3, 1}, region{180, 0, 2, 1},
                                region{0, 0, 180, 45}, region{0, 0, 180, 90}, region{0, 90, 60, 30},
                                region{7, 45, 4e-9, 1e-9}, region{0, 0, 1e-300, 1e-301}}) {
        add_shapes(300, [&] { return random_geojson(where); });
        // What is covered is at no distance, however degenerate the two are.
        for (int i = 0; i < 5; ++i) {
            if (const auto area = random_query(where, "coveredBy", "polygon", 3 + i % 2)) {
                for (const auto& each : std::span(shapes_).last(40)) {
                    EXPECT_TRUE(!area->holds(each) || area->distance(each) < 1e-3) << each.json();
                }
            }
        }
    }
    EXPECT_GT(shapes_.size(), 500);
}

TEST_F(geo_in_mongodb, the_index_takes_polygons_with_two_edges_on_one_meridian) {
    add_shapes(300, [&] {
        const auto from = [&](int least) { return least + static_cast<int>(random_() % 40); };
        const auto x = from(30);
        return fmt::format(
            R"({{"type":"Polygon","coordinates":)"
            "[[[{0},{1}],[{0},{2}],[{5},0],[{0},{3}],[{0},{4}],[{6},0],[{0},{1}]]]}}",
            x, from(-85), from(-45), from(5), from(45), x + 1, x + 5);
    });
    EXPECT_EQ(shapes_.size(), 300);
}

TEST_F(geo_in_mongodb, queries_find_what_the_server_finds) {
    const std::array regions{region{-3, 40, 5, 1e-7}, region{180, -20, 5, 1e-7},
                             region{0, 75, 14, 1e-7}};
    for (const auto& where : regions) {
        add_shapes(60, [&] { return random_geojson(where); });
    }
    std::size_t near = 0;
    std::size_t covered = 0;
    std::size_t met = 0;
    for (std::size_t round = 0; round < 12; ++round) {
        auto where = regions.at(round % regions.size());
        for (const auto& [geometry, count] : {std::pair("point", 1), {"line", 3}, {"polygon", 3}}) {
            if (const auto asked = random_query(where, "intersects", geometry, count)) {
                met += expect_agreement(*asked, "$geoIntersects");
            }
        }
        if (const auto asked =
                random_query(where, "near;minDistance:50000;maxDistance:300000", "point", 1)) {
            near += expect_agreement(*asked, "$near", R"(,"$minDistance":5e4,"$maxDistance":3e5)");
        }
        where.size *= 2;
        for (const auto& [geometry, count] : {std::pair("box", 2), {"polygon", 4}}) {
            if (const auto asked = random_query(where, "coveredBy", geometry, count)) {
                covered += expect_agreement(*asked, "$geoWithin");
            }
        }
    }
    EXPECT_GT(std::min({near, covered, met}), 20);
}

}  // namespace
}  // namespace penstock::context::geo
