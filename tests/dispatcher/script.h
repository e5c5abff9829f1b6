#pragma once

#include <string>

#include "leeway/dispatcher/core/core.h"

namespace leeway::test {

struct Setup {
    dispatcher::Caution caution = dispatcher::Caution::delay_proof;
    dispatcher::Pacing pacing = dispatcher::Pacing::logical;
    std::string configuration = "{}";  // As a user writes it.
};

dispatcher::DispatchPlan compile_with(const pddl::Task& task, const Setup& setup);

// Plays the inputs of a script to a core, and returns the script with what the core really answered.
// An input begins with its time; the outputs that it causes follow, indented:
//
//     0 tick
//       dispatch (a) at 0.000 for 10.000
//     12 finished (a)
//       ack (a)
//       done success
//
// From controllers: started, finished, failed, cancelled, progress (with the time left), reading and fact (with the
// value). From an operator: pause, resume, abort, cancel, retry, done, give-up. From the driver: tick, uncover, cover,
// stop, interrupt. Questions: wake, status, repeat, explain (a step, or the plan). A step may be given as "#7", an id.
// Revisions: "reorder (a) START DURATION ...", "replan [since=T] [goal=G] [cancel=(a)] LINE | LINE", and the question
// "problem".
// A line "stuck" is no output, but says that the core has come to wait for news. Lines that begin with ';' are remarks.
std::string play(const pddl::Task& task, const std::string& script, const Setup& setup = {});
// Checks that the core answers as the script says.
void check_script(const pddl::Task& task, const std::string& script, const Setup& setup = {});

}  // namespace leeway::test
