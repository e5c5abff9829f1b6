leeway_component(support
    files.cpp
    source_text.cpp
    text.cpp
)
target_link_libraries(leeway_support PRIVATE fmt::fmt)
