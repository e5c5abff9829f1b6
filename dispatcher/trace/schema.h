#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

#include "leeway/dispatcher/trace/record.h"

// The names and fields of a trace's records, for both the reader and the writer. docs/traces.md has the format.
namespace leeway::trace {

// The `type` of each alternative of `Record::body`, Input and Output, in their order. A Turn has the type of its input,
// a RunCommand has the name of its kind, and news of a fluent has the type "reading".
inline constexpr auto record_types =
    std::to_array<std::string_view>({"", "opened", "closed", "clock", "joined", "left", "unknown", "warning"});
inline constexpr auto input_types = std::to_array<std::string_view>(
    {"tick", "started",     "progress",   "finished", "failed",     "cancelled",  "fact",
     "",     "ruling",      "coverage",   "stop",     "reordering", "replanning", "extension",
     "add",  "job_command", "retirement", "job_plan", "queuing",    "waits"});
inline constexpr auto decision_types = std::to_array<std::string_view>(
    {"dispatch", "cancel", "ack", "error", "warning", "withdrawn", "halt", "done", "revised", "job"});

// The names of each enumeration's values, in their order.
inline constexpr auto run_command_names = std::to_array<std::string_view>({"pause", "resume", "abort"});
inline constexpr auto step_command_names = std::to_array<std::string_view>({"cancel", "retry", "done", "failed"});
inline constexpr auto wait_names = std::to_array<std::string_view>({"start", "end", "start_until_end"});
inline constexpr auto stop_names = std::to_array<std::string_view>({"no_way_forward", "cancelled"});

std::string_view spelling(const auto& names, auto value) {
    return names.at(static_cast<std::size_t>(value));
}

// Visits a record, an input or a decision, and passes its fields to the reader or the writer of one JSON object:
//
//   required(key, value)         Always written, and must be there.
//   always(key, value, usual)    Always written. It is read as `usual`, by default the empty value, if it is missing.
//   optional(key, value, usual)  Read likewise, but written only if it is not `usual`.
//   time, choice, attempt        Required: a time of 0 or more, an enumeration's name, an attempt's wire id.
template <class Object>
struct Schema {
    template <class Value>
    using Ref = typename Object::template Ref<Value>;  // Const for the writer.

    Object& object;
    Time now;  // The record's time.

    void operator()(Ref<Turn> turn) const { object.turn(turn); }
    void operator()(Ref<Closed> closed) const { object.always("cause", closed.cause); }
    void operator()(Ref<ClockMark> mark) const { object.clocks(mark.reading); }
    void operator()(Ref<Unknown> unknown) const { object.attempt("id", unknown.id); }
    void operator()(Ref<Notice> notice) const {
        (*this)(notice.warning);
        object.optional("withdrawn", notice.is_withdrawal);
    }
    void operator()(Ref<Opened> opened) const {
        object.always("leeway", opened.author.version);
        object.required("rules", opened.author.rules);
        object.always("listen", opened.listen);
    }
    void operator()(Ref<Joined> joined) const {
        object.always("name", joined.name);
        object.always("address", joined.address);
        object.optional("agents", joined.agents);
        object.optional("actions", joined.actions);
        object.optional("running", joined.running);
        object.optional("foreign", joined.foreign);
    }
    void operator()(Ref<Left> left) const {
        object.always("name", left.name);
        object.always("cause", left.cause);
        object.required("forgotten", left.is_forgotten);
    }

    // Inputs.
    void operator()(Ref<dispatcher::Tick> /*tick*/) const {}
    void operator()(Ref<dispatcher::RunCommand> /*command*/) const {}
    void operator()(Ref<dispatcher::Started> started) const { object.attempt("id", started.id); }
    void operator()(Ref<dispatcher::Finished> finished) const { object.attempt("id", finished.id); }
    void operator()(Ref<dispatcher::Cancelled> cancelled) const { object.attempt("id", cancelled.id); }
    void operator()(Ref<dispatcher::StateUpdate> news) const { object.news(news); }
    void operator()(Ref<dispatcher::Progress> progress) const {
        object.attempt("id", progress.id);
        object.always("remaining", progress.remaining);
    }
    void operator()(Ref<dispatcher::Failed> failed) const {
        object.attempt("id", failed.id);
        object.always("reason", failed.reason);
    }
    void operator()(Ref<dispatcher::StepCommand> command) const {
        object.choice("ruling", command.kind, step_command_names);
        object.required("step", command.step);
    }
    void operator()(Ref<dispatcher::Coverage> coverage) const {
        object.required("covered", coverage.is_covered);
        object.always("steps", coverage.steps);
    }
    void operator()(Ref<dispatcher::Stop> stop) const {
        object.choice("cause", stop.cause, stop_names);
        object.always("reason", stop.reason);
    }
    void operator()(Ref<dispatcher::Reordering> reordering) const {
        object.required("schedule", reordering.steps);
        object.optional("passes_troubles", reordering.passes_troubles);
    }
    void operator()(Ref<dispatcher::Replanning> replanning) const {
        object.always("plan", replanning.plan);
        object.always("since", replanning.since, now);
        object.optional("goal", replanning.goal);
        object.optional("known_dispatches", replanning.known_dispatches);
        object.always("cancel", replanning.to_stop);
    }
    void operator()(Ref<dispatcher::Extension> extension) const { object.required("plan", extension.plan); }
    void operator()(Ref<dispatcher::Retirement> /*retirement*/) const {}
    void operator()(Ref<dispatcher::Queuing> queuing) const {
        object.attempt("id", queuing.id);
        object.required("step", queuing.step);
    }
    void operator()(Ref<dispatcher::AddJob> job) const {
        object.required("job", job.name);
        object.optional("objects", job.objects);
        object.optional("init", job.init);
        object.always("goal", job.goal);
        object.always("plan", job.plan);
        object.optional("due", job.due);
        object.optional("priority", job.priority);
    }
    void operator()(Ref<dispatcher::JobPlan> answer) const {
        object.required("job", answer.name);
        object.optional("plan", answer.plan);
        object.optional("reason", answer.reason);
        object.optional("awaited", answer.awaited);
        object.optional("last_try", answer.is_last_try);
    }
    void operator()(Ref<dispatcher::JobCommand> command) const {
        object.choice("command", command.kind, dispatcher::job_command_names);
        object.optional("name", command.name);
        object.optional("priority", command.priority);
    }
    void operator()(Ref<dispatcher::ChosenWaits> chosen) const { object.required("waits", chosen.waits); }

    // Decisions.
    void operator()(Ref<dispatcher::JobStatus> job) const {
        object.required("job", job.name);
        object.choice("state", job.state, dispatcher::job_state_names);
        object.optional("over", job.is_over);
        object.optional("late", job.is_late);
        object.optional("agent", job.agent);
        object.optional("priority", job.priority);
        object.optional("due", job.due);
        object.always("added", job.added);
        object.optional("begun", job.begun);
        object.optional("end", job.end);
        object.optional("reason", job.reason);
    }
    void operator()(Ref<dispatcher::Rejection> rejection) const { object.always("message", rejection.message); }
    void operator()(Ref<dispatcher::Withdrawal> withdrawal) const { (*this)(withdrawal.warning); }
    void operator()(Ref<dispatcher::Halt> halt) const { ending(halt.outcome, halt.reason); }
    void operator()(Ref<dispatcher::Done> done) const { ending(done.outcome, done.reason); }
    void operator()(Ref<dispatcher::Dispatch> order) const {
        Ref<Delivery> delivery = object.new_attempt("id", order.id);
        object.required("step", order.step);
        object.time("time", order.time);
        object.time("duration", order.duration);
        object.optional("latest_end", order.latest_end);
        object.optional("controller", delivery.controller);
    }
    void operator()(Ref<dispatcher::Cancel> cancel) const {
        object.attempt("id", cancel.id);
        object.always("reason", cancel.reason);
    }
    void operator()(Ref<dispatcher::Ack> ack) const {
        object.attempt("id", ack.id);
        object.optional("time", ack.end, now);
        object.optional("spoiled", ack.is_spoiled);
    }
    void operator()(Ref<dispatcher::Warning> warning) const {
        object.choice("kind", warning.kind, dispatcher::warning_kind_names);
        object.always("message", warning.message);
        object.attempts("ids", warning.ids);
        object.optional("number", warning.number);
    }
    void operator()(Ref<dispatcher::Revised> revised) const {
        object.required("new_plan", revised.is_new_plan);
        object.required("added", revised.added);
        object.required("dropped", revised.dropped);
        object.optional("projected_end", revised.projected_end);
    }

    void ending(Ref<dispatcher::Outcome> outcome, Ref<std::string> reason) const {
        object.choice("outcome", outcome, dispatcher::outcome_names);
        object.always("reason", reason);
    }
};

}  // namespace leeway::trace
