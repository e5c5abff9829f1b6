#pragma once

#include "leeway/partialize/protection.h"

namespace leeway::partialize {

// The events on the facts of a trajectory constraint keep the input's order, and its times become bounds.
void order_for_constraints(const pddl::Task& task, const pddl::Timeline& timeline, const WriteLog& log,
                           OrderingBuilder& builder);

}  // namespace leeway::partialize
