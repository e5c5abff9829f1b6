#include "leeway/sim/robot/robot.h"

#include "leeway/sim/robot/robot_controller.h"

namespace leeway::sim {

controller::Summary run_robot(const RobotOptions& options) {
    RobotController robot(options);
    controller::ConnectionManager connections(options.link.connection_options, options.link.patience_seconds);
    connections.add(robot.client());
    if (options.link.catches_interrupts) {
        connections.catch_interrupts();
    }
    while (!connections.is_over()) {
        connections.wait(robot.next_wake());
        robot.advance(controller::ConnectionManager::now());
    }
    return connections.close();
}

}  // namespace leeway::sim
