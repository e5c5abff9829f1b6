# A library of its own, so that the core needs neither Asio nor spdlog. Its headers lie under the dispatcher's root.
add_library(leeway_sockets STATIC
    address.cpp
    live_run.cpp
)
add_library(leeway::sockets ALIAS leeway_sockets)
leeway_build_options(leeway_sockets)
target_link_libraries(leeway_sockets
    PUBLIC leeway::dispatcher
    PRIVATE Boost::headers fmt::fmt nlohmann_json::nlohmann_json spdlog::spdlog Threads::Threads
)
