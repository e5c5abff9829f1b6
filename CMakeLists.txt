cmake_minimum_required(VERSION 3.22)
project(leeway VERSION 0.1.0 LANGUAGES CXX)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

option(BUILD_TESTING "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(LEEWAY_WERROR "Treat compiler warnings as errors" OFF)
option(LEEWAY_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(LEEWAY_FUZZ "Build the libFuzzer program; needs Clang" OFF)

find_package(Boost 1.74 REQUIRED)
find_package(CLI11 2.1 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json 3.10 REQUIRED)
find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)

include(cmake/components.cmake)

# Each component may use only those above it.
add_subdirectory(support)
add_subdirectory(stn)
add_subdirectory(pddl)
add_subdirectory(partialize)
add_subdirectory(dispatcher)
add_subdirectory(sim)
add_subdirectory(cli)

if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()
