add_subdirectory(protocol)

# Cold, since its time goes to system calls.
leeway_library(server COLD
    etcd/client.cpp
    etcd/election.cpp
    etcd/etcd_snapshot_store.cpp
    etcd/etcd_trace_storage.cpp
    etcd/http_client.cpp
    etcd/location.cpp
    etcd/node.cpp
    etcd/replicas.cpp
    service/footprint.cpp
    service/latest_news.cpp
    service/run_index.cpp
    service/run_store.cpp
    service/service.cpp
    sockets/in_process_channel.cpp
    sockets/live_run.cpp
    sockets/playback.cpp
    sockets/port.cpp
    web/enabled_steps.cpp
    web/followed_run.cpp
    web/growing_trace.cpp
    web/http_server.cpp
    web/job_events.cpp
    web/jobs_api.cpp
    web/layout_drawing.cpp
    web/live_content.cpp
    web/map_layout.cpp
    web/metrics.cpp
    web/plan_json.cpp
    web/projection_json.cpp
    web/recorded_pages.cpp
    web/recorded_run_view.cpp
    web/shared_trace.cpp
    web/site.cpp
    web/trace_view_builder.cpp
    web/view_entry_log.cpp
)
target_link_libraries(leeway_server PUBLIC leeway::layout leeway::protocol Threads::Threads PRIVATE Boost::headers fmt::fmt)

if(NOT LEEWAY_WEB)
    target_sources(leeway_server PRIVATE web/no_page.cpp)
    return()
endif()

# Each comes after those that it imports.
set(scripts
    dom.js format.js address.js theme.js surface.js order.js story.js moment.js lanes.js labels.js time_scale.js
    details.js gantt_paint.js gantt.js map_network.js map_vehicles.js map_labels.js map_paint.js map.js plots.js
    levels.js jobs.js forecast.js tiles.js panels.js header.js player.js search.js run_view.js link.js commands.js
    job_form.js health.js live.js monte_carlo.js main.js
)
list(TRANSFORM scripts PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/web/page/)
set(embedder ${PROJECT_SOURCE_DIR}/cmake/embed_page.cmake)
set(openapi ${PROJECT_SOURCE_DIR}/docs/openapi.json)
add_custom_command(OUTPUT assets.cpp VERBATIM
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}/web/page "-DSCRIPTS=${scripts}"
        -DLIBRARY=${LEEWAY_CHART_JS} -DOPENAPI=${openapi} -DOUTPUT=assets.cpp -P ${embedder}
    DEPENDS ${embedder} ${scripts} web/page/body.html web/page/style.css ${LEEWAY_CHART_JS} ${openapi}
)
target_sources(leeway_server PRIVATE web/page.cpp)
leeway_add_generated(leeway_server assets.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/assets.cpp PROPERTIES COMPILE_OPTIONS -Wno-overlength-strings)
