#pragma once

#include <string>

#include "dispatcher/script.h"
#include "kit/tasks.h"

// The tasks of executive/scripts/examples.script, which describes them.
namespace leeway::test {

inline model::Task two_chains() {
    return example_task("use two-chains");
}

// `window` has the timed literals that open and close the gate.
inline model::Task gate(const std::string& window) {
    return example_task("use gate\ninit " + window);
}

inline model::Task cellar() {
    return example_task("use cellar");
}

inline model::Task overlap() {
    return example_task("use overlap");
}

}  // namespace leeway::test
