# What `cmake --install` installs, as the components `runtime` and `development`.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME runtime)
install(TARGETS penstock)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(DIRECTORY configs/ DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples
    PATTERN __pycache__ EXCLUDE)

# The manual page and the completions are made from the help of the program that is installed.
set(generated ${PROJECT_BINARY_DIR}/from-help)
install(CODE "
    find_program(python NAMES \$ENV{PYTHON} python3 REQUIRED)
    execute_process(COMMAND_ERROR_IS_FATAL ANY COMMAND \${python} -B
        [[${PROJECT_SOURCE_DIR}/packaging/from_help.py]] [[$<TARGET_FILE:penstock>]] [[${generated}]])")
install(FILES ${generated}/penstock.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${generated}/penstock.bash RENAME penstock
    DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
# Debian's zsh looks in vendor-completions below /usr, and in site-functions below /usr/local.
install(CODE "
    set(folder site-functions)
    if(CMAKE_INSTALL_PREFIX STREQUAL /usr)
        set(folder vendor-completions)
    endif()
    set(data [[${CMAKE_INSTALL_DATADIR}]])
    cmake_path(ABSOLUTE_PATH data BASE_DIRECTORY \"\${CMAKE_INSTALL_PREFIX}\")
    file(INSTALL [[${generated}/_penstock]] DESTINATION \"\${data}/zsh/\${folder}\")")
# After `sudo cmake --install`, they would be in the way of the build's owner.
install(CODE "file(REMOVE_RECURSE [[${generated}]])")

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/penstock)
get_directory_property(libraries PENSTOCK_LIBRARIES)
install(TARGETS penstock_program ${libraries} EXPORT penstock-targets
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY ${public_include_dir}/penstock TYPE INCLUDE)
install(EXPORT penstock-targets NAMESPACE penstock:: DESTINATION ${package_dir})
write_basic_package_version_file(penstock-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/penstock-config.cmake cmake/dependencies.cmake
    ${PROJECT_BINARY_DIR}/penstock-config-version.cmake DESTINATION ${package_dir})
