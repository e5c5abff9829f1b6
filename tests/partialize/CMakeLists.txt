leeway_tests(partialize
    SOURCES paper_test.cpp partialize_test.cpp properties_test.cpp
    LIBRARIES leeway_test_kit
)
if(LEEWAY_Z3)
    leeway_tests(optimize SOURCES hold_search_test.cpp optimize_test.cpp search_limits_test.cpp
        LIBRARIES leeway_test_kit leeway::formats leeway::loading leeway::optimize)
endif()
