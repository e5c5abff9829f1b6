#pragma once

#include <cstddef>
#include <functional>
#include <sstream>
#include <string>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::dispatcher {

// An open run, in which the robots r1, r2 and r3 take parcels up in one lift.
struct Tower {
    std::size_t retire_after = 0;
};

// Returns the `add` of a job for the tower, which has its parcel's name. Its steps are `fetch`, `board`, `alight` and
// `deliver`, each with the robot and the parcel. With `brings_robot`, the robot is an object of the job.
MessageWriter delivery(const std::string& parcel, const std::string& robot, bool brings_robot);

// A plan for the robots r1, r2 and r3, which all begin at a, of the places a, b and c. It may use
//   (move ROBOT FROM TO) [10]
//   (hand GIVER TAKER PLACE) [5], with both there
//   (enter ROBOT PLACE) [10], which needs a gate throughout that shuts at 50
//   (scan ROBOT) [1], which needs nothing
//   (tick ROBOT) and (tock ROBOT), which take no time and must alternate
struct Yard {
    explicit Yard(const std::string& plan_text);
    explicit Yard(Tower tower);

    // Returns whether every step has finished, and what was executed is a valid plan.
    bool was_carried_out(const RunRecord& record) const;

    model::Task task;
    DispatchPlan plan;
};

// Returns a plan in which three robots drive about and meet, in 8 steps a round.
std::string busy_plan(int rounds);

// A scoped replacement for the default logger. Read it only when no other thread logs.
class CapturedLog {
public:
    CapturedLog();
    ~CapturedLog();
    CapturedLog(const CapturedLog&) = delete;
    CapturedLog& operator=(const CapturedLog&) = delete;

    std::string text() const { return stream_.str(); }

private:
    std::ostringstream stream_;
    std::function<void()> restore_;
};

}  // namespace leeway::dispatcher
