#pragma once

#include <string>
#include <vector>

#include "dispatcher/runner/script_file.h"

namespace leeway::test {

struct Exchange {
    Statement request;
    std::vector<std::string> answer;
};

// Plays the script's inputs and questions to a new executive, and returns the real answers. It does not judge them.
// Throws InputError, with the line, for a task, a setting or a request that is malformed.
std::vector<Exchange> play(const Script& script);

}  // namespace leeway::test
