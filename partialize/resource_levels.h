#pragma once

#include "leeway/partialize/write_prefix_sums.h"

namespace leeway::partialize {

// Return the keys of the writes that shrink (harmful) or widen (helpful) the margin of a condition with this weight.
inline PrefixSumTable::Key harmful_writes(Weight weight) {
    using enum PrefixSumTable::Kind;
    return PrefixSumTable::key(weight.fluent, weight.factor > 0 ? decreases : increases);
}
inline PrefixSumTable::Key helpful_writes(Weight weight) {
    using enum PrefixSumTable::Kind;
    return PrefixSumTable::key(weight.fluent, weight.factor > 0 ? increases : decreases);
}

// Adds the resource orderings of Do and Kambhampati, section 6. A condition's worst-case level counts the changes
// ordered before it, and the harmful ones that are unordered. Compared with the input plan, it thus loses each later
// harmful write not ordered after it, and each earlier helpful write not ordered before it. If the loss exceeds the
// margin, the latest harmful writes are put after it and, if that is not enough, the earliest helpful ones before it.
void protect_levels(const model::Task& task, const FluentHistory& history, const PrefixSumTable& prefix_sums,
                    OrderingBuilder& builder);

}  // namespace leeway::partialize
