#include "leeway/dispatcher/sockets/live_run.h"

#include "leeway/support/errors.h"

namespace leeway::dispatcher {

RunRecord run_live(const pddl::Task& /*task*/, const DispatchPlan& /*plan*/, const LiveOptions& /*options*/) {
    throw EnvironmentError("live runs are not supported yet");
}

}  // namespace leeway::dispatcher
