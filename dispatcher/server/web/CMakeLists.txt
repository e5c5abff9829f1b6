leeway_library(web COLD
    agents.cpp
    trace_view_builder.cpp
    deadline_list.cpp
    job_queue.cpp
    recorded_pages.cpp
    recorded_run_view.cpp
    enabled_steps.cpp
    map_layout.cpp
    growing_trace.cpp
    http_server.cpp
    view_entry_log.cpp
    json_list.cpp
    metrics.cpp
    projection_json.cpp
    past_orderings.cpp
    plan_json.cpp
    site.cpp
    transitions.cpp
    live_content.cpp
)
target_link_libraries(leeway_web PUBLIC leeway::sockets Threads::Threads PRIVATE Boost::headers fmt::fmt)

if(NOT LEEWAY_WEB)
    target_sources(leeway_web PRIVATE no_page.cpp)
    return()
endif()

# Each comes after those that it imports.
set(scripts
    dom.js format.js address.js theme.js surface.js order.js story.js moment.js lanes.js labels.js time_scale.js
    details.js gantt_paint.js gantt.js map.js plots.js levels.js tiles.js panels.js header.js player.js search.js
    run_view.js link.js commands.js health.js live.js monte_carlo.js main.js
)
list(TRANSFORM scripts PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/page/)
set(embedder ${PROJECT_SOURCE_DIR}/cmake/embed_page.cmake)
add_custom_command(OUTPUT assets.cpp VERBATIM
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}/page "-DSCRIPTS=${scripts}"
        -DLIBRARY=${LEEWAY_CHART_JS} -DOUTPUT=assets.cpp -P ${embedder}
    DEPENDS ${embedder} ${scripts} page/body.html page/style.css ${LEEWAY_CHART_JS}
)
target_sources(leeway_web PRIVATE page.cpp)
leeway_add_generated(leeway_web assets.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/assets.cpp PROPERTIES COMPILE_OPTIONS -Wno-overlength-strings)
