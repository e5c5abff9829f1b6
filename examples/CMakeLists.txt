# A project of its own, to copy. It uses the Leeway that is installed or, with -DLEEWAY_GIT=URL, builds one.
cmake_minimum_required(VERSION 3.22)
project(leeway_examples LANGUAGES CXX)

if(LEEWAY_GIT)
    include(FetchContent)
    FetchContent_Declare(leeway GIT_REPOSITORY ${LEEWAY_GIT} GIT_TAG origin/HEAD) # Name a commit, to pin it.
    FetchContent_MakeAvailable(leeway)
elseif(NOT TARGET leeway::stn)
    find_package(leeway 0.1 REQUIRED)
endif()

add_executable(network network.cpp)
target_link_libraries(network PRIVATE leeway::stn)

add_executable(embed embed.cpp)
target_link_libraries(embed PRIVATE leeway::dispatcher)

if(TARGET leeway::controller)
    add_executable(controller controller.cpp)
    target_link_libraries(controller PRIVATE leeway::controller)
endif()
