# penstock::penstock, which a program links to be a whole Penstock with stages of its own.

# The public interface. docs/library.md describes each.
set(public_headers
    app/program.hpp
    pipeline/stage.hpp
    pipeline/stage_spec.hpp
    platform/http/client.hpp
    platform/log.hpp
    record/errors.hpp
    record/json_edit.hpp
    record/record.hpp
    record/record_json.hpp)
set(public_include_dir ${PROJECT_BINARY_DIR}/include)

# Copies the given headers, and all that they include, to FOLDER/penstock. The copies name each
# other as <penstock/...>, so neither they nor a user's own record/ or platform/ can hide the other.
function(penstock_publish_headers folder)
    set(own_include "#include \"([^\"]+)\"")
    file(GLOB_RECURSE stale ${folder}/penstock/*/*.hpp)
    set(due ${ARGN})
    set(done "")
    while(due)
        list(POP_FRONT due header)
        list(APPEND done ${header})
        set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
        file(READ ${PROJECT_SOURCE_DIR}/${header} text)

        string(REGEX MATCHALL "${own_include}" included "${text}")
        list(TRANSFORM included REPLACE "${own_include}" "\\1")
        list(APPEND due ${included})
        list(REMOVE_ITEM due ${done})

        string(REGEX REPLACE "${own_include}" "#include <penstock/\\1>" text "${text}")
        file(CONFIGURE OUTPUT ${folder}/penstock/${header} CONTENT "@text@" @ONLY)
        list(REMOVE_ITEM stale ${folder}/penstock/${header})
    endwhile()
    if(stale)
        file(REMOVE ${stale})
    endif()

    list(TRANSFORM ARGN REPLACE ".+" "#include <penstock/\\0>\n" OUTPUT_VARIABLE lines)
    string(JOIN "" text "#pragma once\n\n// The whole public interface.\n" ${lines})
    file(CONFIGURE OUTPUT ${folder}/penstock/penstock.hpp CONTENT "@text@" @ONLY)
endfunction()

penstock_publish_headers(${public_include_dir} ${public_headers})

add_library(penstock_program STATIC app/program.cpp)
add_library(penstock::penstock ALIAS penstock_program)
set_target_properties(penstock_program PROPERTIES EXPORT_NAME penstock)
target_compile_features(penstock_program INTERFACE cxx_std_20)
target_include_directories(penstock_program SYSTEM INTERFACE
    $<BUILD_INTERFACE:${public_include_dir}>)
# Linking the folders privately keeps the checkout off a user's include path.
target_link_libraries(penstock_program
    PRIVATE penstock::app $<BUILD_INTERFACE:penstock_warnings>)
# Records are made on one thread and freed on another, which glibc's allocator is slow at.
if(NOT PENSTOCK_SANITIZE)
    target_link_libraries(penstock_program PRIVATE mimalloc)
    target_compile_definitions(penstock_program PRIVATE PENSTOCK_MIMALLOC)
endif()
# What the public headers include.
target_link_libraries(penstock_program PUBLIC absl::any_invocable fmt::fmt Threads::Threads)
