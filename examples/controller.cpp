// A controller for the trucks that `leeway init` writes. Replace the sleep with calls to your robot.

#include <leeway/dispatcher/controller/controller.h>

#include <iostream>

using namespace leeway;

int main(int argc, char** argv) {
    controller::Controller trucks({.addresses = {argc > 1 ? argv[1] : "127.0.0.1:7400"}});
    trucks.on("drive", [](const controller::Action& action) {
        std::cout << action.args[0] + " drives to " + action.args[2] + '\n';
        action.sleep(action.seconds);
    });
    trucks.on("*", [](const controller::Action& action) { action.sleep(action.seconds); });
    const controller::Summary summary = trucks.run();
    return summary.done && summary.done->outcome == dispatcher::Outcome::success ? 0 : 1;
}
