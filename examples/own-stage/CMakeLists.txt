# A Penstock with one more stage. docs/library.md says how to build it.
cmake_minimum_required(VERSION 3.25)
project(own_stage LANGUAGES CXX)

set(PENSTOCK_URL "" CACHE STRING "A git URL to fetch Penstock from, instead of an installed one")
set(PENSTOCK_REVISION main CACHE STRING "The commit, tag or branch to fetch")

if(PENSTOCK_URL)
    include(FetchContent)
    FetchContent_Declare(penstock GIT_REPOSITORY ${PENSTOCK_URL} GIT_TAG ${PENSTOCK_REVISION})
    FetchContent_MakeAvailable(penstock)
elseif(NOT TARGET penstock::penstock)
    find_package(penstock 0.1 REQUIRED)
endif()

add_executable(my-penstock main.cpp word_count.cpp)
target_link_libraries(my-penstock PRIVATE penstock::penstock)
