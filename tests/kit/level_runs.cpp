#include "kit/level_runs.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <map>
#include <stdexcept>

#include "kit/tasks.h"
#include "leeway/model/lookup.h"

namespace leeway::test {
namespace {

using dispatcher::AttemptId;
using dispatcher::Input;
using stn::Time;

// Translates between the world and the product's messages, and writes the transcript.
class EnvironmentAdapter final : public sim::Environment {
public:
    EnvironmentAdapter(const LevelPlan& plan, const LevelScenario& scenario, const model::Task& task)
        : world(plan, scenario), task_(task), ids_(plan.steps.size()) {
        run.delivered.resize(scenario.measurements.size());
    }

    std::optional<Input> take_order(const model::Task& task, const sim::Order& order) override {
        const std::size_t step = std::stoul(task.action(order.step).name.substr(1));
        ids_[step] = order.id;
        world.start(step, order.time.ticks());
        run.transcript += fmt::format("  dispatch {} at {}\n", step_name(step), order.time.text());
        return std::nullopt;
    }

    std::optional<Input> take_cancel(Time now, AttemptId id) override {
        world.cancel(step_of(id), now.ticks());
        return dispatcher::Cancelled{id};
    }

    Time next_time() const override { return world.next_time() ? Time::from_ticks(*world.next_time()) : Time::max(); }
    bool has_news_ahead() const override { return world.next_time().has_value(); }

    std::optional<Input> advance() override {
        const Ticks now = world.next_time().value();
        const std::optional<LevelReport> report = world.advance();
        if (!report) {
            return std::nullopt;
        }
        const std::string step = step_name(report->step);
        switch (report->kind) {
            case LevelReport::Kind::started:
                note(now, "started " + step);
                return dispatcher::Started{ids_[report->step]};
            case LevelReport::Kind::finished:
                note(now, "finished " + step);
                return dispatcher::Finished{ids_[report->step]};
            case LevelReport::Kind::progress:
                note(now, fmt::format("progress {} {}", step, ticks_text(report->remaining)));
                return dispatcher::Progress{ids_[report->step], Time::from_ticks(report->remaining)};
            case LevelReport::Kind::reading:
                break;
        }
        const LevelReading& reading = run.delivered[report->measurement].emplace(report->reading);
        const Ticks age = now - reading.measured.time;
        note(now, fmt::format("reading {} {}{}{}", level_name(reading.level), reading.value,
                              age == 0 ? "" : " age " + ticks_text(age),
                              reading.leak == 0 ? "" : fmt::format(" ; after a leak of {}", reading.leak)));
        return dispatcher::StateUpdate{.variable = model::find_fluent(task_, level_name(reading.level)),
                                       .value = reading.value,
                                       .age = Time::from_ticks(age)};
    }

    std::size_t step_of(AttemptId id) const {
        return static_cast<std::size_t>(std::ranges::find(ids_, id) - ids_.begin());
    }

    void note(Ticks now, const std::string& input) { run.transcript += ticks_text(now) + " " + input + "\n"; }

    LevelRun finish(const dispatcher::Done& done, Ticks now) {
        run.execution = world.execution();
        run.reported = world.as_reported(now);
        run.has_succeeded = done.outcome == dispatcher::Outcome::success;
        run.transcript += fmt::format("  done: {} {}\n", name_of(done.outcome), done.reason);
        return std::move(run);
    }

    LevelWorld world;
    LevelRun run;

private:
    const model::Task& task_;
    std::vector<AttemptId> ids_;  // By step.
};

class ExecutiveDriver {
public:
    ExecutiveDriver(const LevelPlan& plan, EnvironmentAdapter& adapter, dispatcher::Executive& executive)
        : plan_(plan), adapter_(adapter), executive_(executive) {}

    // The first releases are due at `first_tick`.
    LevelRun run(Time first_tick) && {
        for (int inputs = 0; !executive_.record().done; ++inputs) {
            const Time wake = std::min(first_tick, executive_.next_wake().value_or(Time::max()));
            if (inputs > 10'000) {
                throw std::runtime_error("the run does not end:\n" + adapter_.run.transcript.substr(0, 5'000));
            }
            if (const Time next = adapter_.next_time(); next != Time::max() && next <= wake) {
                pass_time(next);
                if (const std::optional<Input> report = adapter_.advance()) {
                    feed(*report);
                }
            } else if (wake != Time::max()) {
                pass_time(wake);
                first_tick = wake == first_tick ? Time::max() : first_tick;
                adapter_.note(now_, "tick");
                feed(dispatcher::Tick{});
            } else if (executive_.obstacle()) {
                adapter_.note(now_, "stop");
                feed(dispatcher::Stop{});
            } else {
                throw std::runtime_error("the dispatcher waits for nothing:\n" + adapter_.run.transcript);
            }
        }
        return adapter_.finish(*executive_.record().done, now_);
    }

private:
    void pass_time(Time until) {
        if (until.ticks() > now_ && !adapter_.run.snapshots.empty()) {
            take_snapshot(until.ticks() - 1, false);
        }
        now_ = std::max(now_, until.ticks());
    }

    void feed(const Input& first) {
        for (answers_.push_back(first); !answers_.empty(); answers_.pop_front()) {
            std::vector<dispatcher::Output> outputs;
            executive_.step(Time::from_ticks(now_), answers_.front(), outputs);
            for (const dispatcher::Output& output : outputs) {
                std::visit([&](const auto& each) { take(each); }, output);
            }
        }
        take_snapshot(now_, !std::holds_alternative<dispatcher::Tick>(first));
    }

    void take_snapshot(Ticks time, bool follows_report) {
        // Before it calls an invariant broken, the dispatcher waits a moment for simultaneous events.
        if (executive_.next_wake().value_or(Time::max()).ticks() <= now_ + (unit / 500)) {
            return;
        }
        std::vector<bool> is_warned_of;
        is_warned_of.reserve(plan_.levels.size());
        for (std::size_t level = 0; level < plan_.levels.size(); ++level) {
            is_warned_of.push_back(std::ranges::any_of(warnings_, [&](const auto& warning) {
                return warning.second.find(level_name(level)) != std::string::npos;
            }));
        }
        adapter_.run.snapshots.push_back(
            {time, follows_report, adapter_.world.as_reported(time), std::move(is_warned_of)});
    }

    void decide(LevelDecision::Kind kind, std::size_t step) { adapter_.run.decisions.push_back({now_, kind, step}); }

    void take(const dispatcher::Dispatch& dispatch) {
        adapter_.take_order(executive_.task(), {dispatch.id, dispatch.step, 1, dispatch.time, dispatch.duration});
        const std::size_t step = adapter_.step_of(dispatch.id);
        decide(LevelDecision::Kind::release, step);
        adapter_.run.releases.push_back({step, adapter_.world.as_reported(dispatch.time.ticks())});
    }

    void take(const dispatcher::Cancel& cancel) {
        const std::size_t step = adapter_.step_of(cancel.id);
        decide(LevelDecision::Kind::cancel, step);
        adapter_.run.transcript +=
            fmt::format("  cancel {}, which stops at once: {}\n", step_name(step), cancel.reason);
        answers_.push_back(adapter_.take_cancel(Time::from_ticks(now_), cancel.id).value());
    }

    void take(const dispatcher::Ack& ack) {
        const std::size_t step = adapter_.step_of(ack.id);
        adapter_.world.record_end(step, ack.end.ticks(), ack.is_spoiled);
        if (ack.is_spoiled) {
            decide(LevelDecision::Kind::cancel, step);
        }
        if (ack.is_spoiled || ack.end.ticks() != now_) {
            adapter_.run.transcript +=
                fmt::format("  ack at {}{}\n", ack.end.text(), ack.is_spoiled ? ", spoiled" : "");
        }
    }

    void take(const dispatcher::Warning& warning) {
        warnings_[warning.number] = warning.message;
        adapter_.run.transcript += fmt::format("  warning {}: {}\n", name_of(warning.kind), warning.message);
    }

    void take(const dispatcher::Withdrawal& withdrawal) {
        warnings_.erase(withdrawal.warning.number);
        adapter_.run.transcript += fmt::format("  withdrawn: {}\n", withdrawal.warning.message);
    }

    void take(const dispatcher::Done& done) {
        using enum LevelDecision::Kind;
        decide(done.outcome == dispatcher::Outcome::success ? success : failure, 0);
    }

    void take(const dispatcher::Rejection& rejection) const {
        throw std::runtime_error("an input is rejected: " + rejection.message + "\n" + adapter_.run.transcript);
    }

    void take(const dispatcher::Halt& /*halt*/) {}
    void take(const dispatcher::Revised& /*revised*/) {}
    void take(const dispatcher::JobStatus& /*job*/) {}

    const LevelPlan& plan_;
    EnvironmentAdapter& adapter_;
    dispatcher::Executive& executive_;
    Ticks now_ = 0;
    std::deque<Input> answers_;
    std::map<std::int64_t, std::string> warnings_;  // Those that stand, by number.
};

}  // namespace

CompiledLevelPlan::CompiledLevelPlan(LevelPlan plan)
    : plan_(std::move(plan)), task_(task_from(plan_.domain_text(), plan_.problem_text(), plan_.plan_text())) {
    std::vector<std::string> notices;
    auto result = partialize::validate_and_partialize(task_, {}, notices);
    if (const auto* violation = std::get_if<model::Violation>(&result)) {
        throw std::runtime_error("invalid plan: " + violation->message + "\n" + text());
    }
    auto& partialization = std::get<partialize::Partialization>(result);
    timeline_ = std::move(partialization.input);
    dispatch_plan_ = dispatcher::compile(task_, std::move(partialization.plan), dispatcher::OrderingMode::delay_proof);
}

std::string CompiledLevelPlan::text() const {
    std::string text = plan_.domain_text() + plan_.problem_text() + plan_.plan_text();
    for (std::size_t step = 0; step < plan_.steps.size(); ++step) {
        for (const LevelChange& change : plan_.steps[step].changes) {
            if (change.is_gradual) {
                text += fmt::format("; the {} effect of {} on {} comes evenly\n",
                                    change.kind == LevelChange::Kind::at_start ? "start" : "end", step_name(step),
                                    level_name(change.level));
            }
        }
    }
    return text;
}

LevelRun CompiledLevelPlan::run(const LevelScenario& scenario, dispatcher::Pacing pacing) const {
    EnvironmentAdapter adapter(plan_, scenario, task_);
    dispatcher::Executive executive(task_, dispatch_plan_, pacing);
    adapter.run.transcript = pacing == dispatcher::Pacing::exact ? "pacing exact\n" : "pacing logical\n";
    // An age cannot say whether a reading came before or after a start at the same time, so none starts at time 0.
    return ExecutiveDriver(plan_, adapter, executive).run(Time::from_ticks(unit / 100));
}

LevelRun CompiledLevelPlan::run(const LevelScenario& scenario, sim::Baseline baseline) const {
    EnvironmentAdapter adapter(plan_, scenario, task_);
    adapter.run.transcript = baseline == sim::Baseline::fixed ? "policy fixed\n" : "policy serial\n";
    const dispatcher::RunRecord record = sim::run_baseline(baseline, task_, timeline_, dispatch_plan_, adapter);
    return adapter.finish(record.done.value(), record.makespan().ticks());
}

}  // namespace leeway::test
