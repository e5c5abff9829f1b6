# The page, in a browser. scripts/test installs that and its driver.
add_executable(monte_carlo_page monte_carlo_page.cpp)
target_link_libraries(monte_carlo_page PRIVATE leeway::web)
set_target_properties(monte_carlo_page PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
leeway_build_options(monte_carlo_page)

foreach(part live recorded)
    add_test(NAME "web: ${part}" COMMAND node ${CMAKE_CURRENT_SOURCE_DIR}/${part}_test.mjs)
    set_tests_properties("web: ${part}" PROPERTIES TIMEOUT 600 ENVIRONMENT "LEEWAY_BUILD=${PROJECT_BINARY_DIR}")
endforeach()
