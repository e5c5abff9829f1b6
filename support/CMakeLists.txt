leeway_library(support
    base64.cpp
    dates.cpp
    files.cpp
    folders.cpp
    json_document.cpp
    json_parsing.cpp
    left_out.cpp
    random_name.cpp
    sorting.cpp
    source_text.cpp
    text.cpp
)
target_link_libraries(leeway_support PRIVATE fmt::fmt $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
