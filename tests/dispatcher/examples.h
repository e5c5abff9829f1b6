#pragma once

#include <string>

#include "dispatcher/script.h"
#include "kit/tasks.h"

// The tasks of executive/scripts/examples.script, which describes them.
namespace leeway::test {

inline pddl::Task two_chains() {
    return example_task("use two-chains");
}

// `window` has the timed literals that open and close the gate.
inline pddl::Task gate(const std::string& window) {
    return example_task("use gate\ninit " + window);
}

inline pddl::Task cellar() {
    return example_task("use cellar");
}

inline pddl::Task overlap() {
    return example_task("use overlap");
}

}  // namespace leeway::test
