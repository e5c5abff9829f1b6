# The module leeway._core. It lands in python/leeway of the build folder, beside links to the package's own files, so
# that the tests need no installation.
Python_add_library(leeway_python MODULE WITH_SOABI
    binding/dispatchers.cpp binding/module.cpp binding/networks.cpp binding/plans.cpp binding/studies.cpp)
target_link_libraries(leeway_python PRIVATE leeway::cli leeway::dispatcher leeway::formats pybind11::module fmt::fmt)
leeway_build_options(leeway_python)
target_compile_options(leeway_python PRIVATE ${leeway_cold_options})
# Only the module's entry is exported, so that Leeway's copies of templates do not mix with those of other modules.
file(CONFIGURE OUTPUT exports.map CONTENT "{ global: PyInit__core; local: *; };\n")
target_link_options(leeway_python PRIVATE -Wl,--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map)
leeway_link_hot_code_first(leeway_python)

set(package ${PROJECT_BINARY_DIR}/python/leeway)
set_target_properties(leeway_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
    CXX_VISIBILITY_PRESET hidden)
file(GLOB files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/leeway leeway/*)
list(REMOVE_ITEM files __pycache__)
file(MAKE_DIRECTORY ${package})
foreach(file IN LISTS files)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/leeway/${file} ${package}/${file} SYMBOLIC)
endforeach()

install(TARGETS leeway_python DESTINATION leeway COMPONENT python EXCLUDE_FROM_ALL)
