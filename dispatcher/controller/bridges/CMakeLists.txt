# Controllers for machines that speak other protocols.
leeway_library(bridges COLD
    bridges.cpp
    ros_estimate_filter.cpp
    ros_goal_status.cpp
    ros_robot.cpp
    ros_settings.cpp
    ros_subscriptions.cpp
    template.cpp
    vda_delivery.cpp
    vda_dialect.cpp
    vda_factsheet.cpp
    vda_journey.cpp
    vda_occupancy.cpp
    vda_order.cpp
    vda_order_tracker.cpp
    vda_pause.cpp
    vda_refusals.cpp
    vda_route.cpp
    vda_sender.cpp
    vda_settings.cpp
    vda_state.cpp
    vda_vehicle.cpp
    websocket_uplink.cpp
)
target_link_libraries(leeway_bridges PUBLIC leeway::controller leeway::layout PRIVATE Boost::headers fmt::fmt)
if(LEEWAY_MQTT)
    target_sources(leeway_bridges PRIVATE mqtt_uplink.cpp)
    target_link_libraries(leeway_bridges PRIVATE leeway_mosquitto)
else()
    target_sources(leeway_bridges PRIVATE no_mqtt.cpp)
endif()
