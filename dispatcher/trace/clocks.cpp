#include "leeway/dispatcher/trace/clocks.h"

#include <ctime>
#include <fstream>

namespace leeway::trace {
namespace {

using std::chrono::microseconds;

std::string read_boot_name() {
    std::string name;
    std::ifstream("/proc/sys/kernel/random/boot_id") >> name;
    return name;
}

microseconds read_clock(clockid_t clock) {
    timespec now{};
    ::clock_gettime(clock, &now);
    return std::chrono::seconds(now.tv_sec) + std::chrono::floor<microseconds>(std::chrono::nanoseconds(now.tv_nsec));
}

}  // namespace

ClockReading read_clocks() {
    static const std::string boot = read_boot_name();
    return {read_clock(CLOCK_REALTIME), boot, read_clock(CLOCK_BOOTTIME)};
}

microseconds time_between(const ClockReading& earlier, const ClockReading& later) {
    const bool is_same_boot = !earlier.boot.empty() && earlier.boot == later.boot && earlier.uptime <= later.uptime;
    return is_same_boot ? later.uptime - earlier.uptime : later.utc - earlier.utc;
}

microseconds jump_between(const ClockReading& earlier, const ClockReading& later) {
    return later.utc - earlier.utc - time_between(earlier, later);
}

}  // namespace leeway::trace
