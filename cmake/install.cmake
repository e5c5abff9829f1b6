include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The libraries. A header that is not named here is private, and may change at any time.
set(headers
    support/errors.h support/id.h support/source_text.h
    stn/conflict.h stn/consistency.h stn/controllability.h stn/minimize.h stn/network.h stn/network_file.h stn/time.h
    stn/uncertain_network.h stn/constraint_graph.h stn/incremental_network.h
    dispatcher/core/decisions.h dispatcher/dispatcher.h dispatcher/plan.h
)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/leeway)

# The DETAILS are what the PUBLIC libraries need in order to link.
function(leeway_install_libraries part)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "PUBLIC;DETAILS")
    foreach(name IN LISTS arg_PUBLIC arg_DETAILS)
        if(name IN_LIST arg_PUBLIC)
            set_target_properties(leeway_${name} PROPERTIES EXPORT_NAME ${name})
        else()
            set_target_properties(leeway_${name} PROPERTIES EXPORT_NAME detail_${name})
        endif()
        install(TARGETS leeway_${name} EXPORT leeway-${part}
            ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR}/leeway INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    endforeach()
    install(EXPORT leeway-${part} NAMESPACE leeway:: DESTINATION ${package_folder})
endfunction()

leeway_install_libraries(base PUBLIC stn dispatcher
    DETAILS support layout model pddl formats partialize core compile settings monitor executive json trace engine loading)
if(LEEWAY_CONTROLLER)
    # Apart, so that those who do not use it need not have what it links to.
    leeway_install_libraries(controller PUBLIC controller DETAILS wire)
    list(APPEND headers dispatcher/controller/controller.h dispatcher/controller/summary.h)
endif()
if(LEEWAY_REPAIR)
    leeway_install_libraries(repair PUBLIC repair DETAILS optimize planner)
    list(APPEND headers dispatcher/repair/repair.h)
endif()
foreach(header IN LISTS headers)
    get_filename_component(folder ${header} DIRECTORY)
    install(FILES ${header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/leeway/${folder})
endforeach()

foreach(option CONTROLLER GRAPHML REPAIR TLS Z3)
    set(has_${option} 0)
    if(LEEWAY_${option})
        set(has_${option} 1)
    endif()
endforeach()
configure_package_config_file(cmake/leeway-config.cmake.in package/leeway-config.cmake
    INSTALL_DESTINATION ${package_folder} NO_SET_AND_CHECK_MACRO)
# A program that works with one release works with every later one.
write_basic_package_version_file(package/leeway-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(DIRECTORY ${PROJECT_BINARY_DIR}/package/ DESTINATION ${package_folder})

set(documents ${CMAKE_INSTALL_DATAROOTDIR}/doc/leeway)
install(FILES LICENSE NOTICE DESTINATION ${documents})
if(NOT LEEWAY_CLI)
    return()
endif()

# The program, and what goes with it. The documents lie as they do here, so that their links hold.
install(TARGETS leeway)
add_dependencies(leeway leeway_dispatcher) # To build the program is then to build all that is installed.
install(FILES README.md DESTINATION ${documents})
install(DIRECTORY configs docs examples DESTINATION ${documents} PATTERN __pycache__ EXCLUDE PATTERN *.trace EXCLUDE)
install(DIRECTORY clients/python/leeway_client DESTINATION lib/python3/dist-packages PATTERN __pycache__ EXCLUDE)
if(TARGET leeway_manual_files)
    add_dependencies(leeway leeway_manual_files)
    set(made ${PROJECT_BINARY_DIR}/cli/manual)
    install(FILES ${made}/leeway.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    install(FILES ${made}/leeway.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME leeway)
    install(FILES ${made}/leeway.fish DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d)
endif()

if(PROJECT_IS_TOP_LEVEL)
    include(cmake/package.cmake)
endif()
