leeway_component(dispatcher
    agenda.cpp
    core.cpp
    core_releases.cpp
    core_status.cpp
    dispatch_plan.cpp
    guards.cpp
    inner_clock.cpp
    lifting.cpp
    messages.cpp
    monitor.cpp
    run_record.cpp
    stamper.cpp
    stamps.cpp
    timed_facts.cpp
    windows.cpp
)
target_link_libraries(leeway_dispatcher PUBLIC leeway::partialize PRIVATE fmt::fmt)

add_subdirectory(sockets)
