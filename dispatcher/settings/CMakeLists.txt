leeway_library(settings COLD plan_settings.cpp policy_settings.cpp values.cpp)
target_link_libraries(leeway_settings PUBLIC leeway::compile PRIVATE fmt::fmt)
