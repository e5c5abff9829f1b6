# The page, in two browsers. scripts/test installs those and their driver.
foreach(browser chromium firefox)
    foreach(part chart commands jobs layout live recorded)
        add_test(NAME "web: ${part} in ${browser}" COMMAND node ${CMAKE_CURRENT_SOURCE_DIR}/${part}_test.mjs)
        set_tests_properties("web: ${part} in ${browser}" PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77
            ENVIRONMENT "LEEWAY_BUILD=${PROJECT_BINARY_DIR};LEEWAY_BROWSER=${browser}")
    endforeach()
endforeach()
