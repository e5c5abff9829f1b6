# The package as it is in the build folder. scripts/test installs requirements.txt for this interpreter.
set(environment LEEWAY_BUILD=${PROJECT_BINARY_DIR} PYTHONPATH=${PROJECT_BINARY_DIR}/python)
foreach(part dispatcher interpreter manual network plan unified_planning)
    add_test(NAME "python: ${part}" COMMAND ${Python_EXECUTABLE} -B -m unittest -v ${part}_test
        WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties("python: ${part}" PROPERTIES TIMEOUT 600 ENVIRONMENT "${environment}")
endforeach()
