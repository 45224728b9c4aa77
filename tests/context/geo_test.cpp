#include "context/model/geo.hpp"

#include <numbers>

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "context/model/errors.hpp"

namespace penstock::context::geo {
namespace {

constexpr double metres_per_degree = 6378100 * std::numbers::pi / 180;

attribute located(std::string type, std::string value) {
    return {.name = "place", .type = std::move(type), .value = std::move(value)};
}

shape geojson(std::string_view type, std::string_view coordinates) {
    return shape::of(
        located("geo:json", fmt::format(R"({{"type":"{}","coordinates":{}}})", type, coordinates)));
}

TEST(geo_shape, turns_the_simple_formats_into_geojson_with_longitude_first) {
    EXPECT_EQ(shape::of(located("geo:point", R"("+40.5, -3")")).json(),
              R"({"type":"Point","coordinates":[-3,40.5]})");
    EXPECT_EQ(shape::of(located("geo:line", R"(["1,2","3,4"])")).json(),
              R"({"type":"LineString","coordinates":[[2,1],[4,3]]})");
    const auto* square = R"({"type":"Polygon","coordinates":[[[2,1],[2,3],[4,3],[4,1],[2,1]]]})";
    EXPECT_EQ(shape::of(located("geo:box", R"(["3,2","1,4"])")).json(), square);
    EXPECT_EQ(shape::of(located("geo:polygon", R"(["1,2","3,2","3,4","1,4","1,2"])")).json(),
              square);
}

TEST(geo_shape, leaves_out_altitudes_and_repeated_positions) {
    EXPECT_EQ(geojson("MultiLineString", "[[[1.0,2,90],[1,2],[-0.0,4]]]").json(),
              R"({"type":"MultiLineString","coordinates":[[[1,2],[0,4]]]})");
}

TEST(geo_shape, is_the_geometry_of_a_feature_which_is_also_what_is_shown) {
    const auto* point = R"({"type":"Point","coordinates":[1,2]})";
    const auto feature = fmt::format(R"({{"type":"Feature","geometry":{}}})", point);
    for (const auto& value :
         {feature, fmt::format(R"({{"type":"FeatureCollection","features":[{}]}})", feature)}) {
        auto place = located("geo:json", value);
        EXPECT_EQ(shape::of(place).json(), point);
        EXPECT_EQ(shown_value(place), point);
        place.metadata.push_back({"ignoreType", "Boolean", "true"});
        EXPECT_EQ(shown_value(place), value);
    }
}

TEST(geo_shape, refuses_malformed_values) {
    const std::initializer_list<std::pair<const char*, const char*>> values{
        {"geo:point", "[1,2]"},
        {"geo:point", R"("1")"},
        {"geo:point", R"("1,2,3")"},
        {"geo:point", R"("nan,2")"},
        {"geo:point", R"("1,")"},
        {"geo:point", R"("91,2")"},
        {"geo:line", R"("1,2")"},
        {"geo:line", R"(["1,2"])"},
        {"geo:line", "[1,2]"},
        {"geo:box", R"(["1,2","1,5"])"},
        {"geo:box", R"(["1,2","3,4","5,6"])"},
        {"geo:polygon", R"(["0,0","0,5","5,5","5,0"])"},
        {"geo:json", R"("1,2")"},
        {"geo:json", R"({"type":"Point"})"},
        {"geo:json", R"({"type":"Circle","coordinates":[1,2]})"},
        {"geo:json", R"({"type":"Feature","geometry":null})"},
        {"geo:json", R"({"type":"FeatureCollection","features":[]})"},
        {"geo:json", R"({"type":"FeatureCollection","features":[{"geometry":{}},{}]})"},
    };
    for (const auto& [type, value] : values) {
        EXPECT_THROW(shape::of(located(type, value)), bad_input) << value;
    }
}

TEST(geo_shape, refuses_invalid_geometry) {
    const std::initializer_list<std::pair<const char*, const char*>> geometries{
        {"Point", "[1]"},
        {"Point", R"([1,"2"])"},
        {"Point", "[1e999,2]"},
        {"MultiPoint", "[]"},
        {"MultiPoint", R"([{"x":1,"y":2}])"},
        {"LineString", "[[180,5],[-180,5]]"},
        {"LineString", "[[0,0],[180,0]]"},
        {"Polygon", "[[]]"},
        {"Polygon", "[[[0,0],[1,1],[1,1],[0,0]]]"},
        {"Polygon", "[[[0,0],[0,1],[0,2],[0,0]]]"},
        {"Polygon", "[[[0,0],[5,5],[5,0],[0,5],[0,0]]]"},
        {"Polygon", "[[[0,0],[9,0],[0,9],[0,0]],[[20,1],[22,1],[20,3],[20,1]]]"},
        {"Polygon", "[[[1,1],[2,1],[1,2],[1,1]],[[0,0],[9,0],[0,9],[0,0]]]"},
        {"Polygon", "[[[0,0],[9,0],[0,9],[0,0]],[[0,0],[9,0],[0,9],[0,0]]]"},
    };
    for (const auto& [type, coordinates] : geometries) {
        EXPECT_THROW(geojson(type, coordinates), bad_input) << coordinates;
    }
}

TEST(geo_shape, refuses_a_geometry_collection_as_a_database_error) {
    try {
        shape::of(located("geo:json", R"({"type":"GeometryCollection","geometries":[]})"));
        FAIL() << "it was taken";
    } catch (const refusal& fault) {
        EXPECT_EQ(fault.status(), 500);
    }
}

TEST(geo_shape, comes_from_the_first_geo_attribute_that_is_neither_null_nor_ignored) {
    entity subject{.attributes = {located("Text", R"("1,1")"), located("geo:json", "null"),
                                  located("geo:point", R"("2,2")")}};
    subject.attributes.back().metadata.push_back({"ignoreType", "Boolean", "true"});
    EXPECT_EQ(location_of(subject), nullptr);
    subject.attributes.push_back(located("geo:point", R"("3,3")"));
    EXPECT_EQ(location_of(subject), &subject.attributes.back());
    EXPECT_TRUE(shape_of(subject).has_value());
    subject.attributes.back().value = R"("nowhere")";
    EXPECT_FALSE(shape_of(subject).has_value());
}

TEST(geo_shape, has_bounds_that_follow_its_arcs_across_the_180th_meridian) {
    const auto bounds = geojson("LineString", "[[150,60],[-150,60]]").bounds();
    EXPECT_NEAR(bounds.west, 150, 1e-6);
    EXPECT_NEAR(bounds.east, -150, 1e-6);
    EXPECT_NEAR(bounds.south, 60, 1e-6);
    EXPECT_NEAR(bounds.north, 63.435, 1e-3);
}

TEST(geo_query, measures_to_the_nearest_place_of_a_shape) {
    const auto ring = query::parse("near;minDistance:1000;maxDistance:200000", "point", "0,0");
    EXPECT_NEAR(ring.distance(geojson("Point", "[1,0]")), metres_per_degree, 1e-3);
    EXPECT_NEAR(ring.distance(geojson("LineString", "[[2,-9],[2,9]]")), 2 * metres_per_degree,
                1e-3);
    EXPECT_EQ(ring.distance(geojson("Polygon", "[[[-1,-1],[1,-1],[0,1],[-1,-1]]]")), 0);
    EXPECT_TRUE(ring.holds(geojson("MultiPoint", "[[50,50],[1,0]]")));
    EXPECT_FALSE(ring.holds(geojson("Point", "[0,0]")));
    EXPECT_FALSE(ring.holds(geojson("Point", "[2,0]")));
}

TEST(geo_query, counts_the_border_as_part_of_an_area) {
    for (const auto* georel : {"coveredBy", "intersects"}) {
        const auto area = query::parse(georel, "box", "0,3;10,7");
        EXPECT_TRUE(area.holds(area.reference()));
        for (int latitude = 0; latitude <= 10; ++latitude) {
            EXPECT_TRUE(area.holds(geojson("Point", fmt::format("[3,{}]", latitude))));
            EXPECT_TRUE(
                area.holds(geojson("LineString", fmt::format("[[7,0.5],[7,{}]]", latitude))));
        }
        EXPECT_FALSE(area.holds(geojson("Point", "[2.9999999,5]")));
    }
}

TEST(geo_query, covers_no_line_that_leaves_the_area_between_its_ends) {
    const auto notched = query::parse("coveredBy", "polygon", "0,0;0,9;9,9;3,5;9,0;0,0");
    EXPECT_TRUE(notched.holds(geojson("LineString", "[[1,2],[8,2]]")));
    EXPECT_FALSE(notched.holds(geojson("LineString", "[[1,6],[8,6]]")));
    EXPECT_FALSE(notched.holds(geojson("LineString", "[[0,9],[9,9]]")));
}

TEST(geo_query, finds_what_is_in_a_hole_disjoint) {
    const auto frame = geojson("Polygon",
                               "[[[0,0],[9,0],[9,9],[0,9],[0,0]],"
                               "[[2,2],[7,2],[7,7],[2,7],[2,2]]]");
    EXPECT_TRUE(query::parse("disjoint", "box", "4,4;5,5").holds(frame));
    EXPECT_FALSE(query::parse("disjoint", "point", "1,1").holds(frame));
}

TEST(geo_query, finds_equal_only_the_same_type_and_positions) {
    const auto same = query::parse("equals", "line", "1,2;3,4");
    EXPECT_TRUE(same.holds(geojson("LineString", "[[2.0,1],[4,3]]")));
    EXPECT_FALSE(same.holds(geojson("LineString", "[[4,3],[2,1]]")));
    EXPECT_FALSE(same.holds(geojson("MultiPoint", "[[2,1],[4,3]]")));
}

TEST(geo_query, has_a_reach_unless_matches_can_be_anywhere) {
    EXPECT_FALSE(query::parse("disjoint", "point", "0,0").reach().has_value());
    EXPECT_FALSE(query::parse("near;minDistance:5", "point", "0,0").reach().has_value());
    const auto reach = [](double metres) {
        const auto georel = fmt::format("near;maxDistance:{}", metres);
        return query::parse(georel, "point", "0,180").reach().value_or(box());
    };
    EXPECT_NEAR(reach(metres_per_degree).west, 179, 1e-6);
    EXPECT_NEAR(reach(metres_per_degree).east, -179, 1e-6);
    EXPECT_NEAR(reach(metres_per_degree).north, 1, 1e-6);
    EXPECT_EQ(reach(1e300).south, -90);
    EXPECT_EQ(reach(1e300).east - reach(1e300).west, 360);
}

TEST(geo_query, refuses_parts_that_are_malformed_or_do_not_go_together) {
    for (const auto* georel :
         {"", "beside", "near", "near;", "near;maxDistance=5", "near;maxDistance:x",
          "near;maxDistance:-1", "near;maxDistance:1;maxDistance:2", "near;within:5",
          "maxDistance:5", "intersects;maxDistance:5", "coveredBy"}) {
        EXPECT_THROW(query::parse(georel, "point", "1,2"), bad_input) << georel;
    }
    EXPECT_THROW(query::parse("near;maxDistance:5", "line", "1,2;3,4"), bad_input);
    EXPECT_THROW(query::parse("coveredBy", "line", "1,2;3,4"), bad_input);
    EXPECT_THROW(query::parse("intersects", "circle", "1,2"), bad_input);
    EXPECT_THROW(query::parse("intersects", "point", "1,2;3,4"), bad_input);
    EXPECT_THROW(query::parse("intersects", "point", "1,181"), bad_input);
}

}  // namespace
}  // namespace penstock::context::geo
