#pragma once

#include "leeway/dispatcher/controller/bridges/ros_settings.h"
#include "leeway/dispatcher/controller/bridges/vda_settings.h"
#include "leeway/dispatcher/controller/connection_manager.h"

// `run_bridge` runs one controller for each machine in the settings, until a single run is done or a signal arrives. It
// waits for the machines and the dispatcher with no timeout, and throws EnvironmentError if it is rejected.
namespace leeway::bridges {

controller::Summary run_bridge(const vda::Settings& settings, const dispatcher::ConnectionOptions& connection_options);
controller::Summary run_bridge(const ros::Settings& settings, const dispatcher::ConnectionOptions& connection_options);

}  // namespace leeway::bridges
