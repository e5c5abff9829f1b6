leeway_tests(stn
    SOURCES algorithms_test.cpp controllability_test.cpp incremental_network_test.cpp network_file_test.cpp
        prune_test.cpp time_test.cpp
    LIBRARIES leeway::stn
)
if(LEEWAY_GRAPHML)
    target_compile_definitions(stn_tests PRIVATE LEEWAY_GRAPHML)
endif()
