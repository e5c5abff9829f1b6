# Cold, since its time goes to system calls.
leeway_library(sockets COLD
    in_process_channel.cpp
    live_run.cpp
    playback.cpp
    port.cpp
)
target_link_libraries(leeway_sockets PUBLIC leeway::protocol PRIVATE fmt::fmt Threads::Threads)
