#include "leeway/sim/simulation.h"

#include <algorithm>
#include <stdexcept>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/model/describe.h"
#include "leeway/sim/disturbed_environment.h"
#include "leeway/support/text.h"

namespace leeway::sim {
namespace {

class Simulator {
public:
    Simulator(dispatcher::Engine& engine, Environment& environment, const dispatcher::Repair& repair,
              Observer observer = {})
        : environment_(environment), observer_(std::move(observer)), repair_(repair), engine_(engine) {}

    void follow_retirements(RetirementObserver on_retirement, std::size_t kept_parts) {
        on_retirement_ = std::move(on_retirement);
        kept_parts_ = kept_parts;
    }

    void run(Time from, Time until, std::stop_token stop = {}) {
        now_ = from;
        stop_ = std::move(stop);
        while (environment_.next_time() <= from) {
            advance_environment(from);
        }
        while ((has_jobs_to_order() || engine_.is_choosing_waits()) && try_repair(from)) {
        }
        for (feed(from, dispatcher::Tick{}); !executive().record().done && !stop_.stop_requested();) {
            if (engine_.is_retirement_due()) {
                retire();
            }
            const Time happening = environment_.next_time();
            const Time next = std::min(happening, executive().next_wake().value_or(Time::max()));
            if ((next > now_ || has_jobs_to_order()) && try_repair(std::min(next, until))) {
                continue;
            }
            if (executive().obstacle() && !environment_.has_news_ahead() && (next > now_ || !engine_.is_searching())) {
                feed(now_, dispatcher::Stop{});
            } else if (next == Time::max() && executive().waits_for_controller()) {
                const std::string step = model::describe(executive().task(), executive().uncovered_steps().front());
                feed(now_, dispatcher::Stop{.reason = "no controller comes for " + step});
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

    const dispatcher::Executive& executive() const { return engine_.executive(); }
    Simulation finish() {
        engine_.flush();
        result_.record = executive().record();
        return std::move(result_);
    }

private:
    // New jobs are put in order before any of their steps is released.
    bool has_jobs_to_order() const { return executive().policy().takes_jobs && engine_.trigger().is_busy(); }

    // Runs a repair search if one is due, now or before `next`. Returns whether it ran one.
    bool try_repair(Time next) {
        const dispatcher::RepairTrigger& trigger = engine_.trigger();
        if (const std::optional<Time> wake = trigger.next_wake(); !trigger.is_busy() && wake && *wake < next) {
            feed(std::max(*wake, now_), dispatcher::Tick{});
        }
        const std::optional<dispatcher::RepairJob> job = engine_.take_job(now_);
        if (!job) {
            return false;
        }
        const dispatcher::RepairResult result = repair_.find_revision(*job, stop_);
        if (!result.complaint.empty()) {
            result_.warnings.push_back(
                {now_, {dispatcher::Warning::Kind::controller, "the plan stays as it is: " + result.complaint}});
        }
        engine_.finish_job(result, [&] {
            if (result.revision) {
                feed(now_, *result.revision);
            }
        });
        return true;
    }

    void retire() {
        feed(now_, dispatcher::Retirement{});
        const dispatcher::RunRecord before = on_retirement_ ? executive().record() : dispatcher::RunRecord();
        const std::optional<dispatcher::Selection> kept = engine_.retire(kept_parts_);
        for (std::string& notice : engine_.take_notices()) {
            add_warning({now_, {dispatcher::Warning::Kind::controller, std::move(notice)}});
        }
        if (kept) {
            environment_.follow_retirement(*kept);
        }
        if (kept && on_retirement_) {
            on_retirement_(before, *kept);
        }
    }

    // A job that is refused, fails or is dropped gets a warning.
    void note_job_output(const dispatcher::Input& input, const dispatcher::Output& output) {
        if (const auto* rejection = std::get_if<dispatcher::Rejection>(&output)) {
            if (std::holds_alternative<dispatcher::JobPlan>(input) ||
                std::holds_alternative<dispatcher::Reordering>(input)) {
                return;  // The search is made again, and in the end a job says why it cannot be planned.
            }
            // A reading from before a retirement is refused too, and that is no fault of the run.
            if (!std::holds_alternative<dispatcher::StateUpdate>(input)) {
                result_.first_refusal = result_.first_refusal.value_or(std::string(first_line(rejection->message)));
            }
            add_warning({now_, {dispatcher::Warning::Kind::controller, rejection->message}});
        } else if (const auto* job = std::get_if<dispatcher::JobStatus>(&output);
                   job != nullptr &&
                   (job->state == dispatcher::JobState::failed || job->state == dispatcher::JobState::dropped)) {
            add_warning({now_, {dispatcher::Warning::Kind::controller, describe(*job)}});
        }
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
                const std::uint32_t attempt = executive().record().steps[order->step].attempts;
                const Time duration = executive().policy()[order->step].expected(order->duration);
                take_answer(environment_.take_order(executive().task(),
                                                    {order->id, order->step, attempt, order->time, duration}));
            } else if (const auto* cancel = std::get_if<dispatcher::Cancel>(&outputs_[at])) {
                take_answer(environment_.take_cancel(now, cancel->id));
            } else if (auto* warning = std::get_if<dispatcher::Warning>(&outputs_[at])) {
                add_warning({now, std::move(*warning)});
            } else if (auto* withdrawal = std::get_if<dispatcher::Withdrawal>(&outputs_[at])) {
                add_warning({now, std::move(withdrawal->warning), true});
            } else if (executive().policy().takes_jobs) {
                note_job_output(input, outputs_[at]);
                environment_.take_job_output(outputs_[at]);
            } else if (const auto* revised = std::get_if<dispatcher::Revised>(&outputs_[at])) {
                result_.revisions.push_back({now, *revised, result_.warnings.size()});
            }
        }
    }

    void add_warning(TimedWarning timed) {
        if (timed.warning.kind == dispatcher::Warning::Kind::overrun &&
            ++overrun_count_ > Simulation::max_listed_overruns) {
            ++result_.unlisted_overruns;
        } else {
            result_.warnings.push_back(std::move(timed));
        }
    }

    void step(const dispatcher::Input& input) {
        const std::size_t first = outputs_.size();
        engine_.step(now_, input, outputs_);
        if (observer_) {
            observer_(now_, input, std::span(outputs_).subspan(first), executive().task());
        }
    }

    void take_answer(const std::optional<dispatcher::Input>& answer) {
        if (answer) {
            step(*answer);
        }
    }

    Environment& environment_;
    RetirementObserver on_retirement_;
    std::size_t kept_parts_ = 0;
    Observer observer_;
    const dispatcher::Repair& repair_;
    dispatcher::Engine& engine_;
    std::stop_token stop_;
    Time now_;
    std::vector<dispatcher::Output> outputs_;
    std::size_t overrun_count_ = 0;
    Simulation result_;
};

}  // namespace

Simulation simulate(const model::Task& task, const dispatcher::DispatchPlan& plan, Environment& environment,
                    const Observer& observer, const dispatcher::Repair& repair, const std::optional<TraceOutput>& trace,
                    const RetirementObserver& on_retirement) {
    dispatcher::Engine engine(task, plan, dispatcher::Pacing::exact, repair);
    if (trace) {
        engine.begin_trace(*trace->storage, trace->header);
    }
    Simulator simulator(engine, environment, repair, observer);
    simulator.follow_retirements(on_retirement, trace ? trace->kept_parts : 0);
    simulator.run(Time(), Time::max());
    Simulation simulation = simulator.finish();
    std::optional<std::string> failure = environment.refusal();
    if (!failure && simulation.record.done->outcome == dispatcher::Outcome::success) {
        failure = simulation.first_refusal ? simulation.first_refusal : environment.find_unmet_goal();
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

void simulate_branch(dispatcher::Engine& engine, Environment& environment, const BranchRun& branch) {
    Simulator(engine, environment, branch.repair, branch.observer).run(branch.from, branch.until, branch.stop);
}

dispatcher::Status simulate_until(const model::Task& task, const dispatcher::DispatchPlan& plan,
                                  const Disturbance& disturbance, Time time, const dispatcher::StatusScope& scope) {
    DisturbedEnvironment environment(task, disturbance, disturbance.seed);
    const dispatcher::Repair none;
    dispatcher::Engine engine(task, plan, dispatcher::Pacing::exact, none);
    Simulator(engine, environment, none).run(Time(), time);
    return engine.executive().status(Time(), scope);
}

}  // namespace leeway::sim
