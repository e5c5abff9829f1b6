add_executable(leeway_manual completion.cpp main.cpp man_page.cpp)
target_link_libraries(leeway_manual PRIVATE leeway::arguments fmt::fmt)
target_compile_definitions(leeway_manual PRIVATE LEEWAY_VERSION="${PROJECT_VERSION}")
leeway_build_options(leeway_manual)
target_compile_options(leeway_manual PRIVATE ${leeway_cold_options})

if(NOT LEEWAY_INSTALL OR (CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR))
    return()
endif()

# Debian wants a man page compressed, and the same in every build.
find_program(LEEWAY_GZIP gzip REQUIRED)
add_custom_command(OUTPUT leeway.1.gz leeway.bash leeway.fish VERBATIM
    COMMAND leeway_manual .
    COMMAND ${LEEWAY_GZIP} -9 --no-name --force leeway.1
    DEPENDS leeway_manual
)
add_custom_target(leeway_manual_files DEPENDS leeway.1.gz leeway.bash leeway.fish)
