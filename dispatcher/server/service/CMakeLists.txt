leeway_library(service COLD
    footprint.cpp
    latest_news.cpp
    run_index.cpp
    serve.cpp
    service.cpp
    service_news.cpp
    service_peers.cpp
    service_runs.cpp
    run_store.cpp
)
target_link_libraries(leeway_service PUBLIC leeway::sockets Threads::Threads PRIVATE fmt::fmt)
