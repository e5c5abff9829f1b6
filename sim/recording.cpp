#include "leeway/sim/recording.h"

#include <algorithm>
#include <array>
#include <functional>

#include "leeway/model/describe.h"

namespace leeway::sim {

using dispatcher::AttemptRecord;

void WriteDigests::add(const model::Task& task, model::EventId event) {
    std::optional<std::size_t> hash;
    for (const model::Access& access : task.accesses[event]) {
        if (access.uses.writes()) {
            hash = hash ? *hash : std::hash<std::string>()(model::describe(task, event));
            WriteDigest& digest = digests_[access.variable];
            digest = {digest.count + 1, digest.hash + *hash};
        }
    }
}

WriteDigest WriteDigests::of(model::Variable variable) const {
    const auto found = digests_.find(variable);
    return found == digests_.end() ? WriteDigest() : found->second;
}

Recording::IncidentId Recording::note(Incident::Kind kind, Time time, std::string subject, dispatcher::Input input) {
    incidents_.push_back({kind, time, std::move(subject), std::move(input)});
    return incidents_.size() - 1;
}

void Recording::add(const trace::Record& record, const dispatcher::Executive& executive) {
    if (std::holds_alternative<trace::Opened>(record.body) && std::exchange(is_opened_, true)) {
        note(Incident::Kind::restart, record.time);
    }
    const auto* turn = std::get_if<trace::Turn>(&record.body);
    if (turn == nullptr) {
        return;
    }
    const model::Task& task = executive.task();
    // A rejected input has changed nothing, and an automatic one is the dispatcher's own.
    const auto is_rejection = [](const auto& each) { return std::holds_alternative<dispatcher::Rejection>(each); };
    if (!turn->is_automatic && std::ranges::none_of(turn->decisions, is_rejection)) {
        add_input(record.time, turn->input, task, executive.record());
    }
    for (const dispatcher::Output& decision : turn->decisions) {
        if (const auto* order = std::get_if<dispatcher::Dispatch>(&decision)) {
            Attempts& attempts = attempts_[order->step];
            if (attempts.empty()) {
                steps_by_name_[model::describe(task, order->step)].push_back(order->step);
            }
            open_[order->id] = attempts.size();
            attempts.push_back({order->time});
            writes_.add(task, model::start_of(order->step));
        } else if (const auto* ack = std::get_if<dispatcher::Ack>(&decision);
                   ack != nullptr && open_.contains(ack->id)) {
            end_attempt(ack->id, ack->end, task, executive.record());
        }
    }
}

void Recording::add_input(Time time, const dispatcher::Input& input, const model::Task& task,
                          const dispatcher::RunRecord& record) {
    using Kind = Incident::Kind;
    const auto add_to_step = [&](Kind kind, StepId step) {
        const IncidentId incident = note(kind, time, model::describe(task, step), input);
        if (const auto attempts = attempts_.find(step); attempts != attempts_.end()) {
            attempts->second.back().incidents.push_back(incident);
        }
    };
    if (const auto* news = std::get_if<dispatcher::StateUpdate>(&input)) {
        const Kind kind = is_reading(task, *news) ? Kind::reading : Kind::fact;
        schedule_.push_back({note(kind, time, subject_of(task, *news), input), writes_.of(news->variable)});
    } else if (const auto* progress = std::get_if<dispatcher::Progress>(&input)) {
        if (open_.contains(progress->id)) {
            add_to_step(Kind::estimate, record.attempt(progress->id).step);
        }
    } else if (const auto* step_command = std::get_if<dispatcher::StepCommand>(&input)) {
        // In the order of StepCommand::Kind.
        constexpr std::array kinds{Kind::cancellation, Kind::retry, Kind::settlement, Kind::settlement};
        add_to_step(kinds.at(static_cast<std::size_t>(step_command->kind)), step_command->step);
    } else if (const auto* command = std::get_if<dispatcher::RunCommand>(&input)) {
        add_run_command(time, *command);
    } else if (std::holds_alternative<dispatcher::Replanning>(input) ||
               std::holds_alternative<dispatcher::Extension>(input)) {
        schedule_.push_back({note(Kind::new_plan, time, "", input)});
    } else if (std::holds_alternative<dispatcher::Reordering>(input)) {
        note(Kind::new_order, time);
    } else if (const auto* stop = std::get_if<dispatcher::Stop>(&input)) {
        if (stop->cause == dispatcher::Stop::Cause::cancelled) {
            note(Kind::abort, time);
        }
    } else if (const auto* coverage = std::get_if<dispatcher::Coverage>(&input)) {
        if (!coverage->is_covered && !coverage->steps.empty()) {
            note(Kind::absence, time, model::describe(task, coverage->steps.front()));
        }
    }
}

void Recording::add_run_command(Time time, dispatcher::RunCommand command) {
    if (command.kind == dispatcher::RunCommand::Kind::abort) {
        note(Incident::Kind::abort, time);
    } else if (command.kind == dispatcher::RunCommand::Kind::pause && !active_pause_) {
        active_pause_ = schedule_.size();
        schedule_.push_back({note(Incident::Kind::pause, time, "", command)});
    } else if (command.kind == dispatcher::RunCommand::Kind::resume && active_pause_) {
        schedule_[*std::exchange(active_pause_, std::nullopt)].resumed_at = time;
    }
}

void Recording::end_attempt(dispatcher::AttemptId id, Time time, const model::Task& task,
                            const dispatcher::RunRecord& record) {
    const AttemptRecord& recorded = record.attempt(id);
    Attempt& attempt = attempts_.at(recorded.step).at(open_.extract(id).mapped());
    const bool has_failed = recorded.ending == AttemptRecord::Ending::failed ||
                            (recorded.ending == AttemptRecord::Ending::cancelled && !recorded.is_cancel_sent);
    attempt.duration = std::max(time - attempt.start, Time());
    attempt.has_ended = has_failed || recorded.ending == AttemptRecord::Ending::finished;
    if (recorded.ending == AttemptRecord::Ending::finished) {
        writes_.add(task, model::end_of(recorded.step));
    } else {
        attempt.ending = note(has_failed ? Incident::Kind::failure : Incident::Kind::unseen_end, time,
                              model::describe(task, recorded.step));
    }
}

void Recording::close(Time time, const model::Task& task, const dispatcher::RunRecord& record) {
    while (!open_.empty()) {
        end_attempt(open_.begin()->first, time, task, record);
    }
}

const Recording::Attempts* Recording::attempts_of(const std::string& step, std::size_t occurrence) const {
    const auto found = steps_by_name_.find(step);
    return found == steps_by_name_.end() || occurrence >= found->second.size()
               ? nullptr
               : &attempts_.at(found->second[occurrence]);
}

}  // namespace leeway::sim
