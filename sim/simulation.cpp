#include "leeway/sim/simulation.h"

#include <algorithm>
#include <stdexcept>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/sim/disturbed_environment.h"

namespace leeway::sim {
namespace {

class Simulator {
public:
    Simulator(const model::Task& task, const dispatcher::DispatchPlan& plan, Environment& environment,
              Observer observer = {}, dispatcher::Repair repair = {})
        : environment_(environment),
          observer_(std::move(observer)),
          repair_(std::move(repair)),
          executive_(task, plan, dispatcher::Pacing::exact),
          trigger_(executive_, repair_) {}

    void run_until(Time until) {
        while (environment_.next_time() <= Time()) {
            advance_environment(Time());
        }
        for (feed(Time(), dispatcher::Tick{}); !executive_.record().done;) {
            const Time happening = environment_.next_time();
            const Time next = std::min(happening, executive_.next_wake().value_or(Time::max()));
            if (next > now_ && try_repair(std::min(next, until))) {
                continue;
            }
            if (executive_.obstacle() && !environment_.has_news_ahead()) {
                feed(now_, dispatcher::Stop{});
            } else if (next == Time::max()) {
                throw std::logic_error("the dispatcher waits for nothing, and is not done");
            } else if (next > until) {
                feed(until, dispatcher::Tick{});
                return;
            } else if (next == happening) {
                advance_environment(next);
            } else {
                feed(next, dispatcher::Tick{});
            }
        }
    }

    const dispatcher::Executive& executive() const { return executive_; }
    Simulation take_result() {
        result_.record = executive_.record();
        return std::move(result_);
    }

private:
    // Runs a repair search if one is due, now or before `next`. Returns whether it ran one.
    bool try_repair(Time next) {
        if (const std::optional<Time> wake = trigger_.next_wake(); !trigger_.is_busy() && wake && *wake < next) {
            feed(std::max(*wake, now_), dispatcher::Tick{});
        }
        const std::optional<dispatcher::RepairJob> job = trigger_.take_job(executive_, now_);
        if (!job) {
            return false;
        }
        const dispatcher::RepairResult result = repair_.find_revision(*job, {});
        if (!result.complaint.empty()) {
            result_.warnings.push_back(
                {now_, {dispatcher::Warning::Kind::controller, "the plan stays as it is: " + result.complaint}});
        }
        const std::size_t revisions = result_.revisions.size();
        if (result.revision) {
            feed(now_, *result.revision);
        }
        trigger_.finish_job(result, result.revision && result_.revisions.size() == revisions);
        return true;
    }

    void advance_environment(Time now) {
        if (const std::optional<dispatcher::Input> report = environment_.advance()) {
            feed(now, *report);
        }
    }

    void feed(Time now, const dispatcher::Input& input) {
        now_ = now;
        outputs_.clear();
        step(input);
        for (std::size_t at = 0; at < outputs_.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
            if (const auto* order = std::get_if<dispatcher::Dispatch>(&outputs_[at])) {
                take_answer(pass_on(*order));
            } else if (const auto* cancel = std::get_if<dispatcher::Cancel>(&outputs_[at])) {
                take_answer(environment_.take_cancel(now, cancel->id));
            } else if (auto* warning = std::get_if<dispatcher::Warning>(&outputs_[at])) {
                result_.warnings.push_back({now, std::move(*warning)});
            } else if (auto* withdrawal = std::get_if<dispatcher::Withdrawal>(&outputs_[at])) {
                result_.warnings.push_back({now, std::move(withdrawal->warning), true});
            } else if (const auto* revised = std::get_if<dispatcher::Revised>(&outputs_[at])) {
                result_.revisions.push_back({now, *revised, result_.warnings.size()});
            }
        }
    }

    void step(const dispatcher::Input& input) {
        const std::size_t first = outputs_.size();
        executive_.step(now_, input, outputs_);
        trigger_.observe(input, std::span(outputs_).subspan(first));
        if (observer_) {
            observer_(now_, input, std::span(outputs_).subspan(first), executive_.task());
        }
    }

    void take_answer(const std::optional<dispatcher::Input>& answer) {
        if (answer) {
            step(*answer);
        }
    }

    std::optional<dispatcher::Input> pass_on(const dispatcher::Dispatch& order) {
        return environment_.take_order(
            executive_.task(), {order.id, order.step, executive_.record().steps[order.step].attempts, order.time,
                                executive_.policy()[order.step].expected(order.duration)});
    }

    Environment& environment_;
    Observer observer_;
    dispatcher::Repair repair_;
    dispatcher::Executive executive_;
    dispatcher::RepairTrigger trigger_;
    Time now_;
    std::vector<dispatcher::Output> outputs_;
    Simulation result_;
};

}  // namespace

Simulation simulate(const model::Task& task, const dispatcher::DispatchPlan& plan, Environment& environment,
                    const Observer& observer, const dispatcher::Repair& repair) {
    Simulator simulator(task, plan, environment, observer, repair);
    simulator.run_until(Time::max());
    Simulation simulation = simulator.take_result();
    std::optional<std::string> failure = environment.refusal();
    if (!failure && simulation.record.done->outcome == dispatcher::Outcome::success) {
        failure = environment.find_unmet_goal();
    }
    if (failure) {
        simulation.record.done = {dispatcher::Outcome::failed, std::move(*failure)};
    }
    return simulation;
}

Simulation simulate(const model::Task& task, const dispatcher::DispatchPlan& plan, const Disturbance& disturbance,
                    const Observer& observer, const dispatcher::Repair& repair) {
    DisturbedEnvironment environment(task, disturbance, disturbance.seed);
    return simulate(task, plan, environment, observer, repair);
}

dispatcher::Status simulate_until(const model::Task& task, const dispatcher::DispatchPlan& plan,
                                  const Disturbance& disturbance, Time time, const dispatcher::StatusScope& scope) {
    DisturbedEnvironment environment(task, disturbance, disturbance.seed);
    Simulator simulator(task, plan, environment);
    simulator.run_until(time);
    return simulator.executive().status(Time(), scope);
}

}  // namespace leeway::sim
