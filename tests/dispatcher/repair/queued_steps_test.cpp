// Repair in a run whose controller has taken steps early.

#include "catch.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/repair/repair_search.h"
#include "leeway/formats/formats.h"
#include "leeway/model/describe.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

// The second move of a0 is into a cell that a1 crosses after it, and its fourth into one that a2 does.
constexpr const char* crossing_paths =
    "Agent 0: (1,0)->(1,1)->(1,2)->(1,3)->(1,4)->(1,5)\n"
    "Agent 1: (0,2)->(0,2)->(0,2)->(0,2)->(1,2)->(2,2)\n"
    "Agent 2: (0,4)->(0,4)->(0,4)->(0,4)->(0,4)->(0,4)->(1,4)->(2,4)\n";

// A run in which a0 has stalled in its first move.
class StalledRun {
public:
    explicit StalledRun(bool queues) {
        feed(Tick{});
        if (queues) {
            const StepId second = engine_.executive().successors_of(engine_.executive().record().attempt(1).step).at(0);
            REQUIRE(feed(Queuing{1, second}).empty());
        }
        feed(Progress{1, Time::whole(20)});
    }

    Input search() { return repair_.find_revision(engine_.take_job(Time()).value(), {}).revision.value(); }

    // Returns the releases and the rejections.
    std::string feed(const Input& input) {
        std::vector<Output> outputs;
        engine_.step(Time(), input, outputs);
        engine_.step(Time(), Tick{}, outputs);
        std::string text;
        for (const Output& output : outputs) {
            if (const auto* release = std::get_if<Dispatch>(&output)) {
                text += model::describe(task_, release->step);
            } else if (const auto* rejection = std::get_if<Rejection>(&output)) {
                text += rejection->message;
            }
        }
        return text;
    }

private:
    model::Task task_ = formats::read_task(SourceText("paths", crossing_paths));
    DispatchPlan plan_ = std::get<DispatchPlan>(compile(task_, ordered_plan(task_), OrderingMode::delay_proof, {}));
    Repair repair_ = make_repair({.reorders = true, .minimizes_completion = true});
    Engine engine_{task_, plan_, Pacing::logical, repair_};
};

}  // namespace

TEST_CASE("repair lets others past a stalled robot, but not through the cell of its queued move") {
    StalledRun plain(false);
    const Input both_first = plain.search();
    CHECK_THAT(plain.feed(both_first), has_text("(move a1 c0_2 c1_2)") && has_text("(move a2 c0_4 c1_4)"));

    StalledRun committed(true);
    CHECK_THAT(committed.feed(both_first), has_text("before (move a0 c1_1 c1_2), which is queued"));
    CHECK(committed.feed(committed.search()) == "(move a2 c0_4 c1_4)");
}

}  // namespace leeway::test
