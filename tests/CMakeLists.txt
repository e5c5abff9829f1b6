find_package(Catch2 REQUIRED)
include(Catch)

# One program for each component, so that an edit relinks little.
add_library(leeway_test_main STATIC main.cpp)
target_include_directories(leeway_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(leeway_test_main PUBLIC Catch2::Catch2)
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
    target_compile_definitions(leeway_test_main PUBLIC LEEWAY_CATCH2_V3)
endif()
leeway_build_options(leeway_test_main)
target_compile_options(leeway_test_main PRIVATE -O0)

function(leeway_tests name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
    add_executable(${name}_tests ${arg_SOURCES})
    target_link_libraries(${name}_tests PRIVATE leeway_test_main ${arg_LIBRARIES})
    leeway_build_options(${name}_tests)
    # Optimising Catch2's macros takes far longer than it saves.
    target_compile_options(${name}_tests PRIVATE -O0)
    catch_discover_tests(${name}_tests TEST_PREFIX "${name}: " PROPERTIES TIMEOUT 300)
endfunction()

add_subdirectory(support)
add_subdirectory(stn)
