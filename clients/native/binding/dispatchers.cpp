#include <algorithm>
#include <memory>
#include <stop_token>
#include <vector>

#include "binding.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/repairing.h"
#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/dispatcher/extended_dispatcher.h"

namespace leeway::python {
namespace {

using dispatcher::AttemptId;
using dispatcher::ExtendedDispatcher;
using dispatcher::ExtendedPlan;
using stn::Time;

std::shared_ptr<const dispatcher::Repair> searches_for(const cli::Settings& settings, const model::Task& task) {
    return std::make_shared<const dispatcher::Repair>(
        cli::with_probabilistic_dispatch(cli::repair_from(settings, false), settings, task));
}

// Returns the run of a trace or a snapshot. A planner is not among the recorded settings, so it comes from `given`.
cli::RecordedRun read_run(trace::Storage& storage, const cli::Settings& given) {
    cli::RecordedRun recorded = cli::read_recorded_run(storage, cli::Notices::withheld);
    recorded.settings.planner = given.planner;
    recorded.settings.planner_timeout_seconds = given.planner_timeout_seconds;
    return recorded;
}

ExtendedDispatcher begin(const ExtendedPlan& plan, const std::string& trace, const cli::Settings& settings) {
    return unlocked([&] {
        ExtendedDispatcher run(plan, {trace, searches_for(settings, plan.loaded().task)},
                               cli::make_header(plan.loaded(), settings, true));
        run.keep_parts(settings.kept_parts);
        return run;
    });
}

ExtendedDispatcher restore(const std::string& trace, const cli::Settings& given) {
    return unlocked([&] {
        const cli::RecordedRun recorded = read_run(*trace::open_to_read(trace), given);
        ExtendedDispatcher run(
            dispatcher::Dispatcher::restore({trace, searches_for(recorded.settings, recorded.loaded.task)}));
        run.keep_parts(given.kept_parts);
        return run;
    });
}

ExtendedDispatcher branch(const std::string& text, std::int64_t time, const std::vector<AttemptId>& ids,
                          AttemptId last_id, const cli::Settings& given) {
    return unlocked([&] {
        trace::MemoryStorage header("the snapshot", text.substr(0, text.find('\n') + 1));
        cli::RecordedRun recorded = read_run(header, given);
        const ExtendedPlan plan(std::move(recorded.loaded), recorded.settings);
        return ExtendedDispatcher(plan, searches_for(recorded.settings, plan.loaded().task),
                                  trace::Reader(header).header(), {text, Time::from_ticks(time), ids, last_id});
    });
}

std::optional<double> in_units(std::optional<Time> time) {
    return time ? std::optional(time->units()) : std::nullopt;
}

template <class Item, class Convert>
py::list to_list(const std::vector<Item>& items, const Convert& convert) {
    py::list list;
    std::ranges::for_each(items, [&](const Item& item) { list.append(convert(item)); });
    return list;
}

py::tuple from_release(const dispatcher::Release& release) {
    return py::make_tuple(release.id, release.action, py::tuple(py::cast(release.args)), release.time.units(),
                          release.duration.units(), in_units(release.latest_end));
}

py::tuple from_warning(const dispatcher::Warning& warning) {
    return py::make_tuple(name_of(warning.kind), warning.message, py::tuple(py::cast(warning.ids)), warning.number);
}

py::list from_jobs(const std::vector<dispatcher::JobStatus>& jobs) {
    return to_list(jobs, [](const dispatcher::JobStatus& job) { return dispatcher::write_job(job).line(); });
}

py::tuple step(ExtendedDispatcher& run, std::int64_t now) {
    const dispatcher::Decisions made = run.step(Time::from_ticks(now));
    const auto from_cancel = [](const dispatcher::Cancel& cancel) { return py::make_tuple(cancel.id, cancel.reason); };
    return py::make_tuple(to_list(made.releases, from_release), run.jobs_of_releases(),
                          to_list(made.cancels, from_cancel), to_list(made.warnings, from_warning),
                          to_list(made.withdrawn, from_warning), made.rejections, made.revisions,
                          from_jobs(run.changed_jobs()), made.search);
}

void take_job_message(ExtendedDispatcher& run, const std::string& line) {
    const dispatcher::MessageReader message(line);
    const auto& names = dispatcher::job_command_names;
    const auto* kind = std::ranges::find(names, message.text("type"));
    kind == names.end()
        ? run.add_job(dispatcher::read_job(message))
        : run.command(read_job_command(message, static_cast<dispatcher::JobCommand::Kind>(kind - names.begin())));
}

void bind_questions(py::class_<ExtendedDispatcher>& type) {
    using Run = const ExtendedDispatcher&;
    type.def("time", [](Run run) { return run.time().units(); })
        .def("next_wake", [](Run run) { return in_units(run.next_wake()); })
        .def("obstacle", [](Run run) { return run.obstacle(); })
        .def("explain", [](Run run, const std::string& action) { return run.explain(action); })
        .def("executed_plan", [](Run run) { return run.executed_plan(); })
        .def("jobs", [](Run run) { return from_jobs(run.list_jobs()); })
        .def("may_begin", [](ExtendedDispatcher& run, AttemptId id) { return run.may_begin(id); });
    type.def("done", [](Run run) {
        const std::optional<dispatcher::Done>& done = run.done();
        return done ? std::optional(std::pair(name_of(done->outcome), done->reason)) : std::nullopt;
    });
    type.def("windows", [](Run run) {
        return to_list(run.windows(), [](const dispatcher::StartWindow& window) {
            return py::make_tuple(window.text, window.earliest.units(), in_units(window.latest));
        });
    });
    type.def("restored", [](Run run) {
        return to_list(run.restored_attempts(), [](const dispatcher::RestoredAttempt& attempt) {
            return py::make_tuple(from_release(attempt.release), attempt.is_started, attempt.is_cancelling);
        });
    });
    type.def("snapshot", [](ExtendedDispatcher& run) {
        const dispatcher::RunSnapshot snapshot = run.snapshot();
        return py::make_tuple(snapshot.text, snapshot.time.ticks(), snapshot.ids, snapshot.last_id);
    });
}

}  // namespace

// A dispatcher's own calls are short, and keep the interpreter's lock. So no two threads are ever inside one.
void bind_dispatchers(py::module_& module) {
    py::class_<dispatcher::RepairSearch>(module, "Search")
        .def("run", [](const dispatcher::RepairSearch& search, const std::stop_source& stop) {
            unlocked([&] {
                search.run(stop.get_token());
                return true;
            });
        });
    py::class_<ExtendedDispatcher> type(module, "Dispatcher");
    type.def(py::init(&begin))
        .def_static("restore", restore)
        .def_static("branch", branch)
        .def("step", step)
        .def("take_job_message", take_job_message)
        .def("searched", &ExtendedDispatcher::searched)
        .def("started", &ExtendedDispatcher::started)
        .def("finished", &ExtendedDispatcher::finished)
        .def("failed", &ExtendedDispatcher::failed)
        .def("cancelled", &ExtendedDispatcher::cancelled)
        .def("pause", &ExtendedDispatcher::pause)
        .def("resume", &ExtendedDispatcher::resume)
        .def("retry", &ExtendedDispatcher::retry)
        .def("abort", &ExtendedDispatcher::abort)
        .def("give_up", &ExtendedDispatcher::give_up);
    type.def("progress", [](ExtendedDispatcher& run, AttemptId id, std::int64_t remaining) {
        run.progress(id, Time::from_ticks(remaining));
    });
    type.def("reading", [](ExtendedDispatcher& run, const std::string& fluent, double value, std::int64_t age) {
        run.past_reading(fluent, value, Time::from_ticks(age));
    });
    type.def("fact", [](ExtendedDispatcher& run, const std::string& fact, bool value, std::int64_t age) {
        run.past_fact(fact, value, Time::from_ticks(age));
    });
    bind_questions(type);
}

}  // namespace leeway::python
