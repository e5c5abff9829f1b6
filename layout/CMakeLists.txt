leeway_library(layout COLD
    geometry.cpp
    layout.cpp
    lif_reader.cpp
    routes.cpp
    transport.cpp
)
target_link_libraries(leeway_layout PUBLIC leeway::support PRIVATE fmt::fmt)
