#pragma once

#include "leeway/partialize/protection.h"

namespace leeway::partialize {

// Keeps the events on each trajectory constraint's facts in the input's order, and turns its times into bounds.
void order_for_constraints(const model::Task& task, const model::Timeline& timeline, const WriteLog& log,
                           OrderingBuilder& builder);

}  // namespace leeway::partialize
