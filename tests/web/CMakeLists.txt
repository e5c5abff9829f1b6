# The page, in a browser. scripts/test installs that and its driver.
foreach(part live recorded)
    add_test(NAME "web: ${part}" COMMAND node ${CMAKE_CURRENT_SOURCE_DIR}/${part}_test.mjs)
    set_tests_properties("web: ${part}" PROPERTIES TIMEOUT 600 ENVIRONMENT "LEEWAY_BUILD=${PROJECT_BINARY_DIR}")
endforeach()
