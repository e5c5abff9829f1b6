#pragma once

#include "leeway/stn/network.h"

// The first timepoints of a network, for small examples.
namespace leeway::stn {

inline constexpr Timepoint a(0);
inline constexpr Timepoint b(1);
inline constexpr Timepoint c(2);
inline constexpr Timepoint d(3);

}  // namespace leeway::stn
