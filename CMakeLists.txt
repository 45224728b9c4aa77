cmake_minimum_required(VERSION 3.25)
project(penstock VERSION 0.1.0 LANGUAGES CXX)

option(PENSTOCK_TESTS "Build the unit tests" OFF)
option(PENSTOCK_WERROR "Treat warnings in the product's source as errors" OFF)
set(PENSTOCK_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)
include(cmake/library.cmake)

# Each folder is one library and depends only on those above it.
penstock_library(record
    PUBLIC fmt::fmt
    PRIVATE Boost::json simdjson::simdjson PkgConfig::re2 absl::hash absl::strings absl::time)
penstock_library(platform
    PUBLIC penstock::record absl::any_invocable Threads::Threads
    PRIVATE Boost::headers CURL::libcurl OpenSSL::SSL PkgConfig::mongoc PkgConfig::mosquitto
            PkgConfig::rdkafka SQLite::SQLite3 spdlog::spdlog yaml-cpp PkgConfig::xxhash
            prometheus-cpp::core absl::flat_hash_map absl::strings absl::time)
penstock_library(resequencer
    PUBLIC penstock::platform absl::flat_hash_map
    PRIVATE absl::flat_hash_set absl::inlined_vector absl::node_hash_map)
penstock_library(router
    PUBLIC penstock::platform
    PRIVATE absl::time)
penstock_library(pipeline
    PUBLIC penstock::resequencer penstock::router
    PRIVATE absl::strings)
penstock_library(context
    PUBLIC penstock::platform
    PRIVATE ${S2_LIBRARY} PkgConfig::re2 PkgConfig::xxhash absl::flat_hash_map absl::flat_hash_set absl::strings)
# GCC 12 takes the unused room of an empty vector inside S2's edge query for an uninitialised value.
set_source_files_properties(context/model/geo_figure.cpp PROPERTIES
    COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
penstock_library(stages
    PUBLIC penstock::context penstock::pipeline
    PRIVATE PkgConfig::gumbo PkgConfig::md4c PkgConfig::uchardet PkgConfig::utf8proc ZLIB::ZLIB
            LibArchive::LibArchive LibXml2::LibXml2 PkgConfig::lua absl::strings)
penstock_library(agents
    PUBLIC penstock::router
    PRIVATE penstock::stages PkgConfig::re2 PkgConfig::xxhash absl::flat_hash_map absl::flat_hash_set absl::strings absl::time)
penstock_library(app
    PUBLIC penstock::agents penstock::stages
    PRIVATE Boost::json CLI11::CLI11 PkgConfig::utf8proc absl::strings absl::time)
target_compile_definitions(penstock_app PRIVATE PENSTOCK_VERSION="${PROJECT_VERSION}")
include(cmake/console.cmake)

include(cmake/framework.cmake)

# As a part of another project, Penstock is only its libraries.
if(NOT PROJECT_IS_TOP_LEVEL)
    return()
endif()

add_library(c11_threads OBJECT EXCLUDE_FROM_ALL tests/tsan/c11_threads.cpp)
if(PENSTOCK_SANITIZE STREQUAL thread)
    link_libraries(c11_threads)
    # Asio has fences, which the sanitizer cannot follow. The locks beside them it can.
    target_compile_options(penstock_platform PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
endif()

add_executable(penstock app/main.cpp)
target_link_libraries(penstock PRIVATE penstock::penstock penstock_warnings)

include(cmake/install.cmake)
include(cmake/debian.cmake)
add_subdirectory(bench)

if(PENSTOCK_TESTS)
    enable_testing()
    add_subdirectory(tests)
    add_subdirectory(examples/own-stage EXCLUDE_FROM_ALL)
endif()
