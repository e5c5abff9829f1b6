# Cold, since its time goes to system calls.
leeway_library(sockets COLD
    address.cpp
    live_run.cpp
    operator_client.cpp
    playback.cpp
    port.cpp
    in_process_channel.cpp
    socket_file.cpp
    transport.cpp
)
target_link_libraries(leeway_sockets
    PUBLIC leeway::protocol
    PRIVATE fmt::fmt Threads::Threads $<BUILD_INTERFACE:Boost::headers>
)
if(LEEWAY_TLS)
    target_sources(leeway_sockets PRIVATE tls.cpp)
    target_link_libraries(leeway_sockets PRIVATE OpenSSL::SSL)
else()
    target_sources(leeway_sockets PRIVATE no_tls.cpp)
endif()
