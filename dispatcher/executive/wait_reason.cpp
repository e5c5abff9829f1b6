#include "leeway/dispatcher/executive/wait_reason.h"

#include <fmt/core.h>

#include <string_view>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {

std::string describe(const model::Task& task, const WaitReason& reason) {
    using Kind = WaitReason::Kind;
    const auto describe_guard = [&](std::string_view remark) {
        return fmt::format("waits for {} ({}){}", model::describe(task, reason.guard.before),
                           partialize::describe(task, reason.guard.reason), remark);
    };
    switch (reason.kind) {
        case Kind::guard:
            return describe_guard("");
        case Kind::failed_guard:
            return describe_guard(", which has failed");
        case Kind::retried_guard:
            return describe_guard(", which is to be tried again");
        case Kind::window:
            return reason.is_chosen ? "waits until " + reason.due.text() + ", to make success likelier"
                                    : "waits for its window to open at " + reason.due.text();
        case Kind::blocked_window:
            return fmt::format("waits for {}, or it would come too early", model::describe(task, reason.awaited));
        case Kind::backoff:
            return "waits to be retried at " + reason.due.text();
        case Kind::controller:
            return "waits for its controller to connect, or to be ready";
        case Kind::not_begun:
            return "waits for the run to begin";
        case Kind::pause:
            return "waits for the run to be resumed";
        case Kind::halt:
            return "is held: the run is being stopped";
        case Kind::condition:
        case Kind::withdrawn:
        case Kind::prediction:
            break;
    }
    return "is held: " + reason.finding;
}

}  // namespace leeway::dispatcher
