add_custom_target(benches DEPENDS leeway)
foreach(name jobs johnson latency levels monitor resume)
    add_executable(${name}_bench ${name}.cpp)
    target_link_libraries(${name}_bench PRIVATE leeway::pddl leeway::server Boost::headers fmt::fmt spdlog::spdlog)
    set_target_properties(${name}_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
    leeway_build_options(${name}_bench)
    leeway_link_hot_code_first(${name}_bench) # As the program is linked.
    add_dependencies(benches ${name}_bench)
endforeach()
target_compile_options(johnson_bench PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>) # Inside Boost.Graph.
