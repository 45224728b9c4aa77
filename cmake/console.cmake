# Builds the console's files into penstock::app, as the table that app/console/files.hpp declares.
# The table is written while configuring, so that linters find it without a build. A file that
# changes, comes or goes has the next build configure again.
function(penstock_embed_console)
    set(folder ${PROJECT_SOURCE_DIR}/app/console)
    file(GLOB files CONFIGURE_DEPENDS ${folder}/*.css ${folder}/*.html ${folder}/*.js ${folder}/*.svg)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})

    set(entries "")
    foreach(file IN LISTS files)
        cmake_path(GET file FILENAME name)
        file(READ ${file} bytes HEX)
        string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
        string(APPEND entries "        {\"${name}\", \"${bytes}\"},\n")
    endforeach()

    set(table ${PROJECT_BINARY_DIR}/console_files.cpp)
    file(CONFIGURE OUTPUT ${table} @ONLY CONTENT [[
// Written by cmake/console.cmake.
#include "app/console/files.hpp"

#include <array>

std::span<const penstock::console::file> penstock::console::files() {
    static constexpr auto all = std::to_array<file>({
@entries@    });
    return all;
}
]])
    target_sources(penstock_app PRIVATE ${table})
endfunction()

penstock_embed_console()
