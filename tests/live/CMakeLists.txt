# The program itself, against real peers. scripts/test installs those.
find_program(LEEWAY_PYTHON python3 HINTS /usr/bin) # Debian's, which sees python3-jsonschema.
set(parts access clients configuration etcd extensions fleet forecasts goals jobs jobs_failover links news plant
          operator progress ros service snapshots windows)
if(LEEWAY_TLS)
    list(APPEND parts tls)
endif()
if(LEEWAY_WEB)
    list(APPEND parts health jobs_http positions released web)
endif()
if(LEEWAY_WEB AND LEEWAY_TLS)
    list(APPEND parts web_tls)
endif()
if(LEEWAY_MQTT)
    list(APPEND parts vda5050 vda5050_clients vda5050_factsheet vda5050_faults vda5050_plant)
endif()
set(environment LEEWAY_BUILD=${PROJECT_BINARY_DIR} PYTHONPATH=${PROJECT_SOURCE_DIR}/clients/python
    LEEWAY_TLS=$<BOOL:${LEEWAY_TLS}> LEEWAY_WEB=$<BOOL:${LEEWAY_WEB}>)
foreach(part IN LISTS parts)
    add_test(NAME "live: ${part}" COMMAND ${LEEWAY_PYTHON} -B -m unittest -v ${part}_test
        WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties("live: ${part}" PROPERTIES TIMEOUT 600 ENVIRONMENT "${environment}")
endforeach()
