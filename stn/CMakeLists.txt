leeway_component(stn
    time.cpp
)
target_link_libraries(leeway_stn PUBLIC leeway::support PRIVATE fmt::fmt)
