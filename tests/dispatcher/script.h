#pragma once

#include <string>

#include "leeway/dispatcher/core.h"

namespace leeway::test {

// Plays the inputs of a script to a core, and returns the script with what the core really answered.
// An input begins with its time; the outputs that it causes follow, indented:
//
//     0 tick
//       dispatch (a) at 0.000 for 10.000
//     12 finished (a)
//       ack (a)
//       done success
//
// The inputs: tick, started, finished, failed, progress (with the time left), uncover, cover, stop, cancel; and the
// questions wake, status and repeat. A step may be given as "#7", an id. Lines that begin with ';' are remarks.
std::string play(const pddl::Task& task, const std::string& script, dispatcher::Caution caution,
                 dispatcher::Pacing pacing);

}  // namespace leeway::test
