#include "leeway/sim/robot/robot.h"

#include <fmt/core.h>

#include <cmath>

#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"

namespace leeway::sim {
namespace {

using dispatcher::log_info;

controller::Identity identity_of(const RobotLink& link) {
    controller::Identity identity = link.identity;
    identity.token = link.connection_options.token;
    identity.subscribes = true;
    return identity;
}

}  // namespace

RobotController::RobotController(RobotOptions options)
    : options_(std::move(options)), client_(identity_of(options_.link)) {
    const Disturbance& disturbance = options_.disturbance;
    if (!std::isfinite(disturbance.min_factor + disturbance.max_factor) || disturbance.min_factor < 0 ||
        disturbance.min_factor > disturbance.max_factor) {
        throw InputError("the delay must be a range of factors from 0 up, such as 0.8:1.5");
    }
}

void RobotController::advance(WallTime now) {
    for (const controller::Call& call : client_.take_calls()) {
        if (const auto* assignment = std::get_if<controller::Assignment>(&call)) {
            begin(now, *assignment);
        } else if (const auto* cancel_request = std::get_if<controller::CancelRequest>(&call)) {
            if (const auto job = running_.extract(cancel_request->id)) {
                log_info("stopped " + job.mapped().text);
            }
            client_.confirm_cancel(cancel_request->id);
        } else if (const auto* greeting = std::get_if<controller::Greeting>(&call);
                   greeting != nullptr && greeting->voids_ids) {
            running_.clear();
            ends_ = {};
        }
    }
    for (; !ends_.empty() && ends_.top().first <= now; ends_.pop()) {
        const auto job = running_.extract(ends_.top().second);
        if (job && job.mapped().fails) {
            log_info("failed " + job.mapped().text);
            client_.fail(job.key(), "this robot was told to fail");
        } else if (job) {
            log_info("finished " + job.mapped().text);
            client_.finish(job.key());
        }
    }
}

std::optional<WallTime> RobotController::next_wake() const {
    return ends_.empty() ? std::nullopt : std::optional(ends_.top().first);
}

void RobotController::begin(WallTime now, const controller::Assignment& assignment) {
    const Disturbance& disturbance = options_.disturbance;
    const SampledOutcome sampled = sample_outcome(
        disturbance, KeyedRandom(disturbance.seed),
        {.action = assignment.action,
         .key = static_cast<std::uint64_t>(assignment.id),
         .duration = assignment.duration == Time() ? disturbance.instant_duration : assignment.duration});
    const double seconds = sampled.duration.units() / client_.speed();
    log_info(fmt::format("started {} as id {}, for {:.3f} s", assignment.text(), assignment.id, seconds));
    running_[assignment.id] = {assignment.text(), sampled.fails};
    ends_.emplace(now + dispatcher::wall_span(seconds), assignment.id);
    client_.start(assignment.id);
}

controller::Summary run_robot(const RobotOptions& options) {
    RobotController robot(options);
    controller::ConnectionManager connections(options.link.connection_options, options.link.patience_seconds);
    connections.add(robot.client());
    if (options.link.catches_interrupts) {
        connections.catch_interrupts();
    }
    while (!connections.is_over()) {
        connections.wait(robot.next_wake());
        robot.advance(controller::ConnectionManager::now());
    }
    return connections.close();
}

}  // namespace leeway::sim
