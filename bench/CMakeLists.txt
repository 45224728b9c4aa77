# The programs that bench/run builds. Each file of baselines/ and tools/ is one.
add_custom_target(bench_programs)
file(GLOB programs CONFIGURE_DEPENDS baselines/*.cpp tools/*.cpp)
foreach(source IN LISTS programs)
    cmake_path(GET source STEM name)
    add_executable(${name} EXCLUDE_FROM_ALL ${source})
    target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
    target_link_libraries(${name} PRIVATE
        fmt::fmt Boost::headers PkgConfig::mongoc PkgConfig::rdkafka SQLite::SQLite3
        Threads::Threads penstock_warnings)
    add_dependencies(bench_programs ${name})
endforeach()

# The limits get the allocator that Penstock has.
foreach(limit IN ITEMS copy_loop find_and_modify fts5_loop)
    target_link_libraries(${limit} PRIVATE -Wl,--push-state,--no-as-needed mimalloc -Wl,--pop-state)
endforeach()

add_executable(matching EXCLUDE_FROM_ALL matching.cpp)
target_link_libraries(matching PRIVATE penstock::context penstock_warnings)
