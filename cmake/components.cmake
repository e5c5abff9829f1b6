# A target's sources are compiled as one batch, since reading the headers costs more than most files do.
# scripts/tidy also compiles each file alone.
if(NOT DEFINED CMAKE_UNITY_BUILD)
    set(CMAKE_UNITY_BUILD ON)
endif()
if(NOT DEFINED CMAKE_UNITY_BUILD_BATCH_SIZE)
    set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
endif()

# mold links in a fraction of the time. It is used if it works with the compiler and no other linker is asked for.
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_EXE_LINKER_FLAGS MATCHES "-fuse-ld")
    include(CheckLinkerFlag)
    check_linker_flag(CXX -fuse-ld=mold LEEWAY_HAS_MOLD)
    add_link_options($<$<BOOL:${LEEWAY_HAS_MOLD}>:-fuse-ld=mold>)
endif()

# The language level, warnings and sanitizers of every target.
function(leeway_build_options target)
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion
        -Wno-missing-field-initializers)
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
        target_compile_options(${target} PRIVATE -Wno-restrict) # False alarms on std::string: GCC bug 105329.
    endif()
    if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 19)
        target_compile_options(${target} PRIVATE -Wno-deprecated-declarations) # Inside libstdc++ 12's stable_sort.
    endif()
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_UNITY_BUILD)
        # GCC exempts only a translation unit's main file from the warning, and in a batch no source is that file.
        # The parameter, in kB, spares a batch most runs of the compiler's garbage collector.
        target_compile_options(${target} PRIVATE -Wno-subobject-linkage --param=ggc-min-heapsize=800000)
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

# Cold code is what no release, reading or search waits for. It is optimised less, and so builds sooner.
set(leeway_cold_options $<$<CONFIG:Release,RelWithDebInfo>:-Og>)
# Hot code gains by the inlining of -O3. It has no numeric loops, so these passes only cost time to build.
set(leeway_hot_options "")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    set(leeway_hot_options -fno-tree-slp-vectorize -fno-tree-loop-distribution -fno-tree-partial-pre -fno-unswitch-loops
        -fno-split-loops -fno-split-paths -fno-ipa-cp-clone -fno-gcse-after-reload -fno-schedule-insns2
        -flifetime-dse=1)
endif()
if(LEEWAY_SANITIZE AND NOT LEEWAY_FUZZ)
    set(leeway_cold_options -O0)
endif()

function(leeway_library_options target kind)
    leeway_build_options(${target})
    # ROS components and Python modules are shared libraries. The option keeps that from costing any inlining.
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    target_compile_options(${target} PRIVATE -fno-semantic-interposition ${leeway_${kind}_options})
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>) # For ccache.
endfunction()

# Makes the target leeway_NAME_headers, which precompiles the standard headers and any further ones. A precompiled
# header suits only the options that it was made with.
file(CONFIGURE OUTPUT empty.cpp CONTENT "")
function(leeway_precompile name kind)
    add_library(leeway_${name}_headers OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/empty.cpp)
    leeway_library_options(leeway_${name}_headers ${kind})
    target_precompile_headers(leeway_${name}_headers PRIVATE
        <algorithm> <array> <charconv> <chrono> <cmath> <condition_variable> <deque> <filesystem> <functional> <map>
        <memory> <mutex> <numeric> <optional> <queue> <set> <span> <string> <thread> <variant> <vector> ${ARGN})
endfunction()
leeway_precompile(hot hot)
leeway_precompile(cold cold)

function(leeway_use_precompiled target name)
    set_target_properties(${target} PROPERTIES PRECOMPILE_HEADERS_REUSE_FROM leeway_${name}_headers)
    add_dependencies(${target} leeway_${name}_headers)
endfunction()

# Deals the target's sources out over several batches, in turn, since files with like names are alike in cost.
function(leeway_split_batch target count)
    set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
    get_target_property(sources ${target} SOURCES)
    set(batch 0)
    foreach(source IN LISTS sources)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${batch})
        math(EXPR batch "(${batch} + 1) % ${count}")
    endforeach()
endfunction()

# Adds a source that a custom command writes. Without a target of its own, the command, and so all of the library's
# sources, would wait until every library that it links to was built.
function(leeway_add_generated target source)
    add_custom_target(${target}_generated DEPENDS ${source})
    add_dependencies(${target} ${target}_generated)
    target_sources(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${source})
endfunction()

# Makes <leeway/FOLDER/...> find the headers that lie beside the target's sources, and no others.
function(leeway_add_include_root target root)
    get_target_property(folders ${target} SOURCES)
    list(TRANSFORM folders REPLACE "[^/]+$" "*.h")
    list(REMOVE_DUPLICATES folders)
    file(GLOB headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${folders})
    file(REMOVE_RECURSE ${root})
    foreach(header IN LISTS headers)
        get_filename_component(folder ${root}/leeway/${header} DIRECTORY)
        file(MAKE_DIRECTORY ${folder})
        file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${header} ${root}/leeway/${header} SYMBOLIC)
    endforeach()
    target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${root}>)
endfunction()

# leeway_library(NAME [COLD] SOURCE...) makes the library leeway::NAME. Each library has an include root of its own, so
# a header of one that is not linked is not found.
function(leeway_library name)
    cmake_parse_arguments(PARSE_ARGV 1 arg COLD "" "")
    set(kind hot)
    if(arg_COLD)
        set(kind cold)
    endif()
    add_library(leeway_${name} STATIC ${arg_UNPARSED_ARGUMENTS})
    add_library(leeway::${name} ALIAS leeway_${name})
    set_property(GLOBAL APPEND PROPERTY leeway_libraries ${name})
    set_property(GLOBAL APPEND PROPERTY leeway_${kind}_libraries ${name})
    leeway_library_options(leeway_${name} ${kind})
    leeway_use_precompiled(leeway_${name} ${kind})
    if(NOT PROJECT_IS_TOP_LEVEL AND NOT LEEWAY_INSTALL)
        set_target_properties(leeway_${name} PROPERTIES EXCLUDE_FROM_ALL ON)
    endif()
    leeway_add_include_root(leeway_${name} ${PROJECT_BINARY_DIR}/include/${name})
endfunction()

# Sets RESULT to the project's libraries that the target links, directly or not.
function(leeway_list_links target result)
    set(pending ${target})
    set(seen "")
    while(pending)
        list(POP_FRONT pending next)
        get_target_property(links ${next} LINK_LIBRARIES)
        get_target_property(passed_on ${next} INTERFACE_LINK_LIBRARIES)
        list(APPEND links ${passed_on})
        list(TRANSFORM links REPLACE "^leeway::" leeway_)
        list(FILTER links INCLUDE REGEX "^leeway_")
        list(REMOVE_ITEM links ${seen} "")
        list(APPEND seen ${links})
        list(APPEND pending ${links})
    endwhile()
    set(${result} ${seen} PARENT_SCOPE)
endfunction()

# leeway_forbid_links(TARGET NAME...) fails if the target links some leeway::NAME, directly or not.
function(leeway_forbid_links target)
    leeway_list_links(${target} links)
    foreach(name IN LISTS ARGN)
        if(leeway_${name} IN_LIST links)
            message(FATAL_ERROR "${target} may not link leeway::${name}, not even through another library.")
        endif()
    endforeach()
endfunction()

# Of several copies of a template or an inline function, the linker keeps the first. Without this, hot code would call
# the copies that were compiled for cold code.
function(leeway_link_hot_code_first program)
    get_property(hot GLOBAL PROPERTY leeway_hot_libraries)
    leeway_list_links(${program} seen)
    foreach(name IN LISTS hot)
        if(leeway_${name} IN_LIST seen)
            target_sources(${program} PRIVATE $<TARGET_OBJECTS:leeway_${name}>)
        endif()
    endforeach()
endfunction()

# Fails if a library links to one that was defined after it. The order of the folders is thus that of the layers.
function(leeway_check_layers)
    get_property(later GLOBAL PROPERTY leeway_libraries)
    while(later)
        list(POP_FRONT later name)
        get_target_property(links leeway_${name} LINK_LIBRARIES)
        foreach(other IN LISTS later)
            if(leeway::${other} IN_LIST links OR leeway_${other} IN_LIST links)
                message(FATAL_ERROR "leeway::${name} may not use leeway::${other}, which is in a higher layer.")
            endif()
        endforeach()
    endwhile()
endfunction()
