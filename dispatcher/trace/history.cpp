#include "leeway/dispatcher/trace/history.h"

#include <fmt/core.h>

#include "leeway/dispatcher/trace/schema.h"
#include "leeway/model/describe.h"
#include "leeway/support/text.h"

namespace leeway::trace {
namespace {

using namespace dispatcher;

std::string after_colon(const std::string& text) {
    return text.empty() ? "" : ": " + text;
}

struct Describer {
    const model::Task& task;
    const History& history;

    std::string name(AttemptId id) const { return model::describe(task, history.attempt(id).step); }

    std::string operator()(const Tick& /*tick*/) const { return "time passes"; }
    std::string operator()(const Started& started) const { return name(started.id) + " started"; }
    std::string operator()(const Finished& finished) const { return name(finished.id) + " finished"; }
    std::string operator()(const Cancelled& cancelled) const { return name(cancelled.id) + " stopped"; }
    std::string operator()(const Stop& stop) const { return "the run is ended" + after_colon(stop.reason); }

    std::string operator()(const Failed& failed) const {
        return name(failed.id) + " failed" + after_colon(failed.reason);
    }

    std::string operator()(const Progress& progress) const {
        return fmt::format("{} has {} to go", name(progress.id), progress.remaining.text());
    }

    std::string operator()(const StateUpdate& news) const {
        const std::string atom = subject_of(task, news);
        const std::string value =
            is_reading(task, news) ? fmt::format("{}", news.value) : fmt::format("{}", news.value != 0);
        return news.age == Time() ? fmt::format("{} is {}", atom, value)
                                  : fmt::format("{} was {}, measured {} earlier", atom, value, news.age.text());
    }

    std::string operator()(const RunCommand& command) const {
        return fmt::format("an operator says '{}'", spelling(run_command_names, command.kind));
    }

    std::string operator()(const StepCommand& step_command) const {
        return fmt::format("an operator says '{} {}'", spelling(step_command_names, step_command.kind),
                           model::describe(task, step_command.step));
    }

    std::string operator()(const Coverage& coverage) const {
        return fmt::format("there is {} controller for {}", coverage.is_covered ? "a" : "no",
                           counted(coverage.steps.size(), "action"));
    }

    std::string operator()(const Reordering& /*reordering*/) const { return "a new order is proposed"; }
    std::string operator()(const Replanning& replanning) const {
        return replanning.goal ? "a plan to a new goal is proposed" : "a new plan is proposed";
    }
    std::string operator()(const Extension& /*extension*/) const { return "more steps are proposed"; }
    std::string operator()(const AddJob& job) const { return "the job '" + job.name + "' is proposed"; }
    std::string operator()(const JobPlan& answer) const {
        return "the planner answers for the job '" + answer.name + "'";
    }
    std::string operator()(const JobCommand& command) const {
        return fmt::format("an operator says '{}{}{}'", spelling(job_command_names, command.kind),
                           command.name.empty() ? "" : " ", command.name);
    }
    std::string operator()(const Retirement& /*retirement*/) const { return "what is over is retired"; }
    std::string operator()(const Queuing& queuing) const {
        return model::describe(task, queuing.step) + " is to be queued at its controller";
    }
    std::string operator()(const ChosenWaits& chosen) const { return counted(chosen.waits.size(), "wait") + " chosen"; }
    std::string operator()(const JobStatus& job) const { return describe(job); }
    std::string operator()(const Revised& revised) const { return describe(revised); }

    std::string operator()(const Dispatch& order) const {
        return fmt::format("release {} at {} for {}{}", model::describe(task, order.step), order.time.text(),
                           order.duration.text(), order.latest_end ? ", to end by " + order.latest_end->text() : "");
    }

    // A replayed decision that differs from the trace may name an attempt that the trace does not have.
    std::string name_if_known(AttemptId id) const { return history.has_attempt(id) ? name(id) : "that"; }

    std::string operator()(const Cancel& cancel) const {
        return "cancel " + name_if_known(cancel.id) + after_colon(cancel.reason);
    }

    std::string operator()(const Ack& ack) const {
        return fmt::format("take {} to have {} at {}", name(ack.id),
                           ack.is_spoiled ? "broken a condition, and ended" : "ended", ack.end.text());
    }

    std::string operator()(const Rejection& rejection) const { return "refuse it: " + rejection.message; }
    std::string operator()(const Warning& warning) const { return "warn: " + warning.message; }
    std::string operator()(const Withdrawal& withdrawal) const { return "withdraw: " + withdrawal.warning.message; }
    std::string operator()(const Halt& halt) const { return "stop all" + after_colon(halt.reason); }

    std::string operator()(const Done& done) const {
        return fmt::format("end as {}{}", name_of(done.outcome), after_colon(done.reason));
    }
};

}  // namespace

std::string History::describe(const Input& input) const {
    return std::visit(Describer{*task_, *this}, input);
}

std::string History::describe(const Output& decision) const {
    return std::visit(Describer{*task_, *this}, decision);
}

void History::add(const Record& record) {
    ++record_count_;
    last_time_ = std::max(last_time_, record.time);
    if (const auto* turn = std::get_if<Turn>(&record.body)) {
        add_turn(*turn);
    } else if (const auto* notice = std::get_if<Notice>(&record.body)) {
        remark(notice->is_withdrawal ? "withdrawn" : name_of(notice->warning.kind), notice->warning.message);
    } else if (const auto* left = std::get_if<Left>(&record.body)) {
        mark_disconnected(left->name);
    } else if (std::holds_alternative<Opened>(record.body) && ++openings_ > 1) {
        remark("restart", "the run is resumed");
        mark_disconnected(std::nullopt);
    }
}

void History::skip(const Summary& summary, const RunRecord& run) {
    record_count_ = summary.record_count;
    openings_ = summary.openings;
    last_time_ = summary.last_time;
    for (std::size_t at = 0; at < run.attempts.size(); ++at) {
        attempts_.push_back({run.attempts[at].step, summary.attempts[at].delivery});
        if (run.is_open(std::ssize(attempts_))) {
            open_.insert(std::ssize(attempts_));
        }
    }
}

void History::add_turn(const Turn& turn) {
    if (const auto* news = std::get_if<StateUpdate>(&turn.input); news != nullptr && news->variable.valid()) {
        readings_.push_back({last_time_, *news});
    } else if (const auto* failed = std::get_if<Failed>(&turn.input)) {
        entry_of(failed->id).reason = failed->reason;
    } else if (turn.is_from_operator()) {
        remark("operator", describe(turn.input));
    }
    auto delivery = turn.deliveries.begin();
    for (const Output& decision : turn.decisions) {
        if (const auto* order = std::get_if<Dispatch>(&decision)) {
            attempts_.push_back({order->step, *delivery++});
            open_.insert(order->id);
        } else if (const auto* ack = std::get_if<Ack>(&decision)) {
            open_.erase(ack->id);
            if (ack->is_spoiled) {
                note_break(turn, ack->id);
            }
        } else if (const auto* cancel = std::get_if<Cancel>(&decision)) {
            entry_of(cancel->id).reason = cancel->reason;
            note_break(turn, cancel->id);
        } else if (const auto* warning = std::get_if<Warning>(&decision)) {
            remark(name_of(warning->kind), warning->message);
        } else if (const auto* withdrawal = std::get_if<Withdrawal>(&decision)) {
            remark("withdrawn", withdrawal->warning.message);
        } else if (std::holds_alternative<Revised>(decision) && !std::holds_alternative<AddJob>(turn.input) &&
                   !std::holds_alternative<JobPlan>(turn.input)) {
            remark("revised", describe(decision));
        }
    }
}

void History::note_break(const Turn& turn, AttemptId id) {
    for (const Output& decision : turn.decisions) {
        const auto* warning = std::get_if<Warning>(&decision);
        if (warning != nullptr &&
            (warning->kind == Warning::Kind::condition || warning->kind == Warning::Kind::resource) &&
            std::ranges::count(warning->ids, id) > 0 && !std::exchange(entry_of(id).is_broken, true)) {
            breaks_.push_back({last_time_, id, warning->message});
        }
    }
}

// Marks the controller's open attempts, or all open attempts if no controller is named.
void History::mark_disconnected(const std::optional<std::string>& controller) {
    for (const AttemptId id : open_) {
        Attempt& entry = entry_of(id);
        entry.was_disconnected = entry.was_disconnected || !controller || entry.delivery.controller == *controller;
    }
}

void History::remark(std::string_view kind, std::string text) {
    remarks_.push_back({last_time_, std::string(kind), std::move(text)});
}

}  // namespace leeway::trace
