# The language level, warnings and sanitizers of every target.
function(leeway_build_options target)
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion
        -Wno-missing-field-initializers)
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
        target_compile_options(${target} PRIVATE -Wno-restrict) # False alarms on std::string: GCC bug 105329.
    endif()
    if(LEEWAY_WERROR)
        target_compile_options(${target} PRIVATE -Werror)
    endif()
    if(LEEWAY_FUZZ)
        target_compile_options(${target} PRIVATE -fsanitize=fuzzer-no-link)
    endif()
    if(LEEWAY_SANITIZE)
        target_compile_options(${target} PRIVATE -fsanitize=address,undefined,float-cast-overflow
            -fno-sanitize-recover=all -fno-omit-frame-pointer)
        target_compile_definitions(${target} PRIVATE _GLIBCXX_ASSERTIONS)
        target_link_options(${target} PUBLIC -fsanitize=address,undefined)
    endif()
endfunction()

# Makes the current folder the library leeway::<name>, with the headers <leeway/FOLDER/...>.
# Each library has an include root of its own, so a header of one that is not linked is not found.
function(leeway_library name)
    add_library(leeway_${name} STATIC ${ARGN})
    add_library(leeway::${name} ALIAS leeway_${name})
    leeway_build_options(leeway_${name})
    # ROS components and Python modules are shared libraries. The option keeps that from costing any inlining.
    set_target_properties(leeway_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    target_compile_options(leeway_${name} PRIVATE -fno-semantic-interposition)
    if(NOT PROJECT_IS_TOP_LEVEL AND NOT LEEWAY_INSTALL)
        set_target_properties(leeway_${name} PROPERTIES EXCLUDE_FROM_ALL ON)
    endif()

    set(root ${PROJECT_BINARY_DIR}/include/${name})
    file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR})
    get_filename_component(parent ${root}/leeway/${folder} DIRECTORY)
    file(MAKE_DIRECTORY ${parent})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${root}/leeway/${folder} SYMBOLIC)
    target_include_directories(leeway_${name} PUBLIC $<BUILD_INTERFACE:${root}>)
endfunction()
