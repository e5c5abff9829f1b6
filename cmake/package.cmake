set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_VENDOR "The Leeway authors")
set(CPACK_PACKAGE_CONTACT "The Leeway authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "executive for temporal PDDL plans")
set(CPACK_PACKAGE_DESCRIPTION
    "Leeway keeps only those orderings of a plan that matter, and releases each
action as soon as it is safe: in simulated time, or live to robot controllers.
This package has the program, the C++ library, the Python client, the manual
and examples.")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
# Whatever the builder's umask.
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON) # What the program links to, as dpkg-shlibdeps finds it.
# The libraries are static, so a program that uses them links to these as well.
set(CPACK_DEBIAN_PACKAGE_DEPENDS libfmt-dev)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3, etcd-server, libspdlog-dev")
if(LEEWAY_GRAPHML)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libpugixml-dev")
endif()
if(LEEWAY_Z3)
    string(APPEND CPACK_DEBIAN_PACKAGE_SUGGESTS ", libz3-dev")
endif()
if(LEEWAY_TLS)
    string(APPEND CPACK_DEBIAN_PACKAGE_SUGGESTS ", libssl-dev")
endif()

# Debian looks for both under this name.
file(READ LICENSE licence)
file(READ NOTICE notices)
file(CONFIGURE OUTPUT copyright CONTENT "@licence@\n@notices@" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS LICENSE NOTICE)
install(FILES ${PROJECT_BINARY_DIR}/copyright DESTINATION ${documents})

include(CPack)
