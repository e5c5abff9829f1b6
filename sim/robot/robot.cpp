#include "leeway/sim/robot/robot.h"

#include "leeway/sim/robot/robot_controller.h"

namespace leeway::sim {

controller::Summary run_robot(const RobotOptions& options) {
    RobotController robot(options);
    controller::Switchboard switchboard(options.link.contact, options.link.patience_seconds);
    switchboard.add(robot.client());
    if (options.link.catches_interrupts) {
        switchboard.catch_interrupts();
    }
    while (!switchboard.is_over()) {
        switchboard.wait(robot.next_wake());
        robot.advance(controller::Switchboard::now());
    }
    return switchboard.close();
}

}  // namespace leeway::sim
