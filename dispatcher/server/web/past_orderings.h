#pragma once

#include <vector>

#include "leeway/dispatcher/executive/executive.h"

namespace leeway::web {

// Returns the orderings from past events to unreleased steps, which a revision omits because they block nothing. They
// come from the last event that provided a fact or fluent that the step needs, and from the last event that needed a
// fact that the step deletes.
std::vector<dispatcher::Ordering> find_past_orderings(const dispatcher::Executive& executive);

}  // namespace leeway::web
