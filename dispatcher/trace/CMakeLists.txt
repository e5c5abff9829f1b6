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
target_link_libraries(leeway_trace PUBLIC leeway::dispatcher PRIVATE Boost::headers fmt::fmt)
set_source_files_properties(writer.cpp PROPERTIES COMPILE_DEFINITIONS LEEWAY_VERSION="${PROJECT_VERSION}")
