#include "leeway/sim/robot.h"

#include "leeway/support/errors.h"

namespace leeway::sim {

RobotReport run_robot(const RobotOptions& /*options*/) {
    throw EnvironmentError("the stand-in controller is not supported yet");
}

}  // namespace leeway::sim
