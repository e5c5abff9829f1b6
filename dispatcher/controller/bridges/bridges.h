#pragma once

#include "leeway/dispatcher/controller/bridges/ros_settings.h"
#include "leeway/dispatcher/controller/bridges/vda_settings.h"
#include "leeway/dispatcher/controller/connection_manager.h"

// Each is a controller for every machine in its settings, until a single run is done or a signal comes. They wait for
// machines and for the dispatcher for as long as it takes, and throw EnvironmentError if they are turned away.
namespace leeway::bridges {

controller::Summary run_bridge(const vda::Settings& settings, const dispatcher::ConnectionOptions& connection_options);
controller::Summary run_bridge(const ros::Settings& settings, const dispatcher::ConnectionOptions& connection_options);

}  // namespace leeway::bridges
