#pragma once

#include "leeway/partialize/write_prefix_sums.h"

namespace leeway::partialize {

// The writes that shrink the margin of a condition in which the fluent has this weight, and those that widen it.
PrefixSumTable::Key harmful_writes(Weight weight);
PrefixSumTable::Key helpful_writes(Weight weight);

// The resource constraint of Do and Kambhampati, section 6. A condition's worst-case level counts the changes ordered
// before it, and the harmful ones that are unordered. Against the input plan, it so loses each later harm that is not
// ordered after it, and each earlier help that is not ordered before it. Where that is more than its margin, the
// latest harms are put after it and, if all of them are not enough, the earliest helps before it.
void protect_levels(const pddl::Task& task, const FluentHistory& history, const PrefixSumTable& tallies,
                    OrderingBuilder& builder);

}  // namespace leeway::partialize
