leeway_tests(dispatcher
    SOURCES audit/audit_test.cpp core/core_test.cpp core/delays_test.cpp core/failures_test.cpp core/following_test.cpp
        core/language_test.cpp core/monitor_properties_test.cpp core/readings_test.cpp
        core/facts_test.cpp core/properties_test.cpp
        core/revisions_test.cpp random_runs.cpp script.cpp trace/trace_test.cpp
    LIBRARIES leeway_test_kit leeway::audit leeway::settings leeway::sim
)
if(LEEWAY_Z3)
    target_sources(dispatcher_tests PRIVATE mending/repair_test.cpp)
    target_link_libraries(dispatcher_tests PRIVATE leeway::mending)
endif()
leeway_tests(library SOURCES library_test.cpp LIBRARIES leeway_test_kit leeway::dispatcher)

add_subdirectory(protocol)
add_subdirectory(sockets)
add_subdirectory(bridges)
