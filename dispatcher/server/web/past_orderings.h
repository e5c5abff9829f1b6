#pragma once

#include <vector>

#include "leeway/dispatcher/executive/executive.h"

namespace leeway::web {

// A new order or plan has no orderings from events that are past, since those hold nothing back. This gives them, for
// the steps that have yet to be released: from the last event that provided a fact or fluent that the step needs, and
// from the last that needed one that the step changes.
std::vector<dispatcher::Ordering> find_past_orderings(const dispatcher::Executive& executive);

}  // namespace leeway::web
