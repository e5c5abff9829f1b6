#pragma once

#include <chrono>
#include <cstdint>

#include "leeway/dispatcher/core/decision_names.h"

namespace leeway::dispatcher {

inline constexpr std::int64_t protocol_version = 1;
inline constexpr std::size_t max_listed_in_status = 100;
// The greatest `age` of a reading or a fact. It is far below a Unix time, which a sender may give by mistake.
inline constexpr std::chrono::seconds max_news_age(10'000'000);

// The most steps that a controller may take early, behind one running action.
inline constexpr std::int64_t max_queued_steps = 50;

}  // namespace leeway::dispatcher
