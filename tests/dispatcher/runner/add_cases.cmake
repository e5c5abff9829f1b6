# CTest includes this each time it starts, so a new case needs no build. It adds a test for each case that the program
# `script_runner` finds in `script_folder`.

# This test fails for whatever keeps a case off the list: a malformed file, a repeated title, a missing runner.
add_test("dispatcher: every script file can be read" "${script_runner}" --list "${script_folder}")

execute_process(COMMAND "${script_runner}" --list "${script_folder}" OUTPUT_VARIABLE script_cases)
# The text is not made a list, because a title may have semicolons and brackets.
while(script_cases MATCHES "^([^\n]+)\n([^\n]+)\n(.*)$")
    set(script_cases "${CMAKE_MATCH_3}")
    add_test("dispatcher: ${CMAKE_MATCH_2}" "${script_runner}" "${CMAKE_MATCH_1}" "${CMAKE_MATCH_2}")
    set_tests_properties("dispatcher: ${CMAKE_MATCH_2}" PROPERTIES TIMEOUT 60)
endwhile()
