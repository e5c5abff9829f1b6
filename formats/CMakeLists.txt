leeway_library(formats
    formats.cpp
    job_shop.cpp
    operations.cpp
    path_layouts.cpp
    paths.cpp
    task_list.cpp
)
target_link_libraries(leeway_formats PUBLIC leeway::model PRIVATE leeway::pddl fmt::fmt)
