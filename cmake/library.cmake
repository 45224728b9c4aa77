# Makes the library penstock::FOLDER from every source file below FOLDER.
function(penstock_library folder)
    cmake_parse_arguments(PARSE_ARGV 1 links "" "" "PUBLIC;PRIVATE")
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp ${folder}/*.hpp)
    list(FILTER sources EXCLUDE REGEX "/app/(main|program)\\.cpp$")
    add_library(penstock_${folder} STATIC ${sources})
    add_library(penstock::${folder} ALIAS penstock_${folder})
    set_target_properties(penstock_${folder} PROPERTIES LINKER_LANGUAGE CXX EXPORT_NAME ${folder})
    target_include_directories(penstock_${folder} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
    target_link_libraries(penstock_${folder}
        PUBLIC ${links_PUBLIC}
        PRIVATE ${links_PRIVATE} $<BUILD_INTERFACE:penstock_warnings>)
    set_property(DIRECTORY APPEND PROPERTY PENSTOCK_LIBRARIES penstock_${folder})
endfunction()
