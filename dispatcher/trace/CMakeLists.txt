leeway_library(trace
    clocks.cpp
    exports.cpp
    history.cpp
    lines.cpp
    player.cpp
    reader.cpp
    record.cpp
    snapshot_text.cpp
    snapshots.cpp
    storage.cpp
    summary.cpp
    vocabulary.cpp
    writer.cpp
)
leeway_use_precompiled(leeway_trace executive)
target_link_libraries(leeway_trace PUBLIC leeway::executive leeway::json PRIVATE fmt::fmt)
target_compile_definitions(leeway_trace PRIVATE LEEWAY_VERSION="${PROJECT_VERSION}")
