#pragma once

#include <chrono>
#include <string>

namespace leeway::trace {

// A reading of the clocks that outlast a process.
struct ClockReading {
    std::chrono::microseconds utc{};     // Since 1970. It can be set, and so can jump.
    std::string boot;                    // Names this boot of this machine; empty if that is not known.
    std::chrono::microseconds uptime{};  // Since that boot. It never jumps.
};

ClockReading read_clocks();

// Returns the elapsed time: by uptime within one boot, and otherwise by the date, which can make it negative.
std::chrono::microseconds time_between(const ClockReading& earlier, const ClockReading& later);

// Returns how far the date was set forward between two readings of one boot; zero for readings of different boots.
std::chrono::microseconds jump_between(const ClockReading& earlier, const ClockReading& later);

}  // namespace leeway::trace
