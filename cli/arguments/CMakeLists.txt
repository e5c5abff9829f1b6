leeway_library(arguments COLD arguments.cpp usage.cpp)
target_link_libraries(leeway_arguments PUBLIC leeway::support PRIVATE CLI11::CLI11)
target_compile_definitions(leeway_arguments PRIVATE LEEWAY_VERSION="${PROJECT_VERSION}")
