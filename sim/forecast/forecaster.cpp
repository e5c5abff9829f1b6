#include "leeway/sim/forecast/forecaster.h"

#include <algorithm>
#include <map>
#include <span>
#include <tuple>
#include <utility>

#include "leeway/sim/forecast/forecast_collector.h"
#include "leeway/sim/job_stream.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/errors.h"
#include "leeway/support/sorting.h"
#include "leeway/support/text.h"

namespace leeway::sim {
namespace {

using dispatcher::Engine;
using dispatcher::Executive;
using dispatcher::Input;
using dispatcher::Phase;
using dispatcher::RunCommand;
using Script = std::vector<JobStream::Message>;

// Robots that answer orders and cancels, and with which nothing else happens at one instant.
class InstantEnvironment final : public Environment {
public:
    explicit InstantEnvironment(Time now) : now_(now) {}

    std::optional<Input> take_order(const model::Task& /*task*/, const Order& order) override {
        return dispatcher::Started{order.id};
    }
    std::optional<Input> take_cancel(Time /*now*/, AttemptId id) override { return dispatcher::Cancelled{id}; }
    Time next_time() const override { return now_ + stn::one_tick; }
    std::optional<Input> advance() override { return std::nullopt; }
    bool has_news_ahead() const override { return true; }

private:
    Time now_;
};

// The script must outlive the source.
JobStream::Source source_of(std::span<const JobStream::Message> script) {
    return [script]() mutable -> std::optional<JobStream::Message> {
        return script.empty() ? std::nullopt : std::optional(std::exchange(script, script.subspan(1)).front());
    };
}

// Returns the inputs that end what only a live run has, with those of the what-if, in the order of their times. Nothing
// is released until all that are due at once have been taken.
Script write_script(const Executive& executive, Time now, const WhatIf& what_if) {
    Script script{{now, RunCommand{RunCommand::Kind::pause}}, {now, dispatcher::Coverage{executive.uncovered_steps()}}};
    for (const dispatcher::StepRecord& entry : executive.record().steps) {
        if (entry.is_under_way() && executive.record().attempt(entry.id).is_cancel_sent) {
            script.emplace_back(now, dispatcher::Cancelled{entry.id});
        } else if (entry.phase == Phase::released) {
            script.emplace_back(now, dispatcher::Started{entry.id});
        }
    }
    std::ranges::copy(what_if.inputs, std::back_inserter(script));
    script.emplace_back(now, RunCommand{RunCommand::Kind::resume});
    stable_sort_by(script, &JobStream::Message::first);
    return script;
}

// Does what is the same in all runs: it takes the inputs that are due, and makes the searches that those call for.
void prepare(Engine& engine, Time now, std::span<const JobStream::Message> inputs, const ForecastOptions& options) {
    const auto refuse = [](Time /*time*/, const Input& input, std::span<const dispatcher::Output> outputs,
                           const model::Task& /*task*/) {
        const bool is_of_what_if = std::holds_alternative<dispatcher::AddJob>(input) ||
                                   std::holds_alternative<dispatcher::JobCommand>(input) ||
                                   std::holds_alternative<dispatcher::StepCommand>(input) ||
                                   std::holds_alternative<dispatcher::StateUpdate>(input);
        for (const dispatcher::Output& output : is_of_what_if ? outputs : outputs.first(0)) {
            if (const auto* rejection = std::get_if<dispatcher::Rejection>(&output)) {
                throw InputError("the what-if is not possible: " + rejection->message);
            }
        }
    };
    InstantEnvironment robots(now);
    JobStream stream(robots, source_of(inputs), JobStream::Ending::stays_open);
    engine.trigger().look_again();
    simulate_branch(engine, stream, {now, now, options.repair, refuse, options.batch.stop});
}

std::vector<DurationBasis> list_bases(const Executive& executive, const IdVector<StepId, StepProfile>& profiles,
                                      const DurationModel& model) {
    std::map<std::tuple<std::string, std::string, DurationSource::Basis>, DurationBasis> bases;
    for (const StepId step : profiles.ids()) {
        if (const DurationSource* source = profiles[step].source) {
            const std::string& action = executive.task().action(step).name;
            const std::string agent = source->basis == DurationSource::Basis::agent ? profiles[step].agent : "";
            bases.try_emplace({action, agent, source->basis},
                              DurationBasis{action, agent, source->basis, source->observations,
                                            model.observations_of(action), profiles[step].failure_rate});
        }
    }
    std::vector<DurationBasis> listed;
    std::ranges::for_each(bases, [&](auto& entry) { listed.push_back(std::move(entry.second)); });
    return listed;
}

}  // namespace

Forecaster::Forecaster(dispatcher::SavedRun saved, Observations& observations, Time since)
    : saved_(std::move(saved)), observations_(&observations) {
    Engine engine(saved_, {});
    observed_until_ = observations.add(engine.executive().task(), engine.executive().record(), since);
    saved_ids_ = engine.executive().task().steps().to_vector();
    if (engine.executive().policy().takes_jobs && !engine.executive().record().done) {
        retire_past(engine);
        saved_ = engine.save(saved_.time);
    }
    executive_ = saved_.load();
}

// A retirement keeps a share of the most recent past, so it is repeated while that pays.
void Forecaster::retire_past(Engine& engine) {
    std::vector<dispatcher::Output> outputs;
    const auto count_past = [&] { return saved_ids_.size() - engine.executive().jobs().steps_in_hand(); };
    for (std::size_t before = SIZE_MAX; count_past() > 0 && count_past() < before / 2;) {
        before = count_past();
        engine.step(saved_.time, dispatcher::Retirement{}, outputs);
        if (const std::optional<dispatcher::Selection> kept = engine.retire(0)) {
            std::size_t at = 0;
            std::erase_if(saved_ids_, [&](StepId /*saved*/) { return !kept->steps[StepId(at++)].valid(); });
        }
    }
}

std::vector<std::string> Forecaster::list_assumptions() const {
    const dispatcher::RunRecord& record = executive_->record();
    if (record.done) {
        return {"the run is over by then"};
    }
    std::vector<std::string> notes;
    if (executive_->is_paused()) {
        notes.emplace_back("the run is paused, and the forecast resumes it at once");
    }
    if (const std::size_t count = executive_->uncovered_steps().size(); count > 0) {
        notes.push_back("there is no controller for " + counted(count, "action") +
                        ", and the forecast has one at once");
    }
    if (const std::size_t count = record.count(Phase::failed); count > 0) {
        notes.push_back("the forecast has no operator to retry " + counted(count, "failed action"));
    }
    return notes;
}

Forecast Forecaster::forecast(const ForecastOptions& options, const WhatIf& what_if) const {
    const Time now = saved_.time;
    Disturbance disturbance = options.disturbance;
    std::ranges::for_each(what_if.extra, [&](const auto& entry) { disturbance.extra[entry.first] += entry.second; });
    const DurationModel model(disturbance, options.has_delay, *observations_);
    const Script script = write_script(*executive_, now, what_if);
    const auto later = std::ranges::upper_bound(script, now, {}, &JobStream::Message::first);

    Engine prepared(saved_, options.repair);
    prepare(prepared, now, {script.begin(), later}, options);
    const dispatcher::SavedRun start = prepared.save(now);
    const std::unique_ptr<const Executive> at_start = start.load();  // Its ids are those of every run.
    IdVector<StepId, StepProfile> profiles;
    extend_profiles(*at_start, model, profiles);
    const auto ending = at_start->policy().takes_jobs ? JobStream::Ending::closes : JobStream::Ending::stays_open;

    ForecastCollector collector(*executive_, *at_start, now, options.batch.runs, options.max_bands);
    for_each_run_by_thread(options.batch, [&]() -> RunFunction {
        return [&, engine = std::make_shared<Engine>(start, options.repair, &prepared)](std::size_t run) {
            engine->rewind();
            // These seeds are no simulation's, so no run repeats the draws of a simulated trace.
            const std::uint64_t seed = KeyedRandom(options.batch.seed).bits(Purpose::forecast, run);
            ForecastEnvironment robots(engine->executive(), now, disturbance, model, profiles, seed);
            JobStream stream(robots, source_of({later, script.end()}), ending);
            simulate_branch(*engine, stream, {now, Time::max(), options.repair, {}, options.batch.stop});
            if (engine->executive().record().done) {
                collector.add(run, engine->executive(), robots);
            }
        };
    });
    Forecast forecast = std::move(collector).summarize();
    forecast.durations = list_bases(*at_start, profiles, model);
    std::ranges::for_each(forecast.bands, [&](Band& band) { band.step = saved_ids_[band.step.index()]; });
    return forecast;
}

}  // namespace leeway::sim
