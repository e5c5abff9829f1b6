#pragma once

#include <map>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/template.h"
#include "leeway/dispatcher/controller/bridges/uplink.h"

// The configuration's section `ros`; docs/ros.md describes it.
namespace leeway::bridges::ros {

// A field of a topic's messages that gives the value of a fluent or a fact.
struct Sensor {
    std::string topic;
    std::string type;
    std::string field;  // A JSON pointer.
    std::string variable;
    bool is_fact = false;
    double scale = 1;
};

struct RobotSettings {
    std::string agent;
    WebSocketUrl url;
    std::vector<Sensor> sensors;
};

struct GoalSettings {
    Template action;
    std::string type;
    Template goal;
    std::string remaining;  // A JSON pointer to the time left in the feedback; empty if there is none.
    bool gives_feedback = true;
};

struct Settings {
    double silence_seconds = 30;
    std::vector<RobotSettings> robots;
    Places places;
    std::map<std::string, GoalSettings> goals;  // By PDDL action.
};

// Throws InputError.
Settings read_settings(const JsonValue& section);

}  // namespace leeway::bridges::ros
