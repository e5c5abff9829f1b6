leeway_library(trace
    clocks.cpp
    exports.cpp
    history.cpp
    lines.cpp
    player.cpp
    reader.cpp
    storage.cpp
    vocabulary.cpp
    writer.cpp
)
target_link_libraries(leeway_trace PUBLIC leeway::core leeway::json PRIVATE fmt::fmt $<BUILD_INTERFACE:Boost::headers>)
set_source_files_properties(writer.cpp PROPERTIES COMPILE_DEFINITIONS LEEWAY_VERSION="${PROJECT_VERSION}")
