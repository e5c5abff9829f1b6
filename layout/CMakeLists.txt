leeway_library(layout COLD
    crossings.cpp
    fleet.cpp
    geometry.cpp
    layout.cpp
    lif_reader.cpp
    plant.cpp
    plant_files.cpp
    routes.cpp
    transport.cpp
)
target_link_libraries(leeway_layout PUBLIC leeway::support PRIVATE fmt::fmt)
