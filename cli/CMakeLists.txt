# Each may use only those above it.
add_subdirectory(arguments)
add_subdirectory(settings)
add_subdirectory(output)
add_subdirectory(programs)
add_subdirectory(commands)
add_subdirectory(manual)

add_executable(leeway main.cpp memory.cpp)
target_link_libraries(leeway PRIVATE leeway::commands)
set_target_properties(leeway PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
leeway_build_options(leeway)
