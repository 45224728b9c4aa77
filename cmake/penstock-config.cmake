# What find_package(penstock) reads. It defines penstock::penstock.
if(CMAKE_VERSION VERSION_LESS 3.25)
    set(penstock_FOUND FALSE)
    set(penstock_NOT_FOUND_MESSAGE "Penstock needs CMake 3.25 or later")
    return()
endif()

# The libraries are static, so a program links all that they do.
block()
    include(${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake)
endblock()
include(${CMAKE_CURRENT_LIST_DIR}/penstock-targets.cmake)
