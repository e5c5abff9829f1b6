// What a snapshot holds of the monitor and its parts. See archive.h.

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "leeway/dispatcher/monitor/archive.h"
#include "leeway/dispatcher/monitor/monitor.h"

namespace leeway::dispatcher {
namespace {

void transfer_world(Archive& archive, model::TransitionModel& world) {
    const model::Task& task = archive.task();
    model::TransitionModel::Saved saved = world.save();
    const auto has_changed = [&](Variable variable) {
        const double initial = task.initial_values[variable];
        const double value = saved.values[variable];
        return task.is_derived(variable) || (value != initial && !(std::isnan(value) && std::isnan(initial)));
    };
    archive.table(saved.values, has_changed, [&](double& value) { archive(value); });
    archive(saved.clock);
    archive.table(saved.durations);
    archive.table(saved.running);
    saved.flow_starts.resize(task.has_flows() ? task.span_count() : 0);
    archive.table(saved.flow_starts);
    if (archive.is_reading()) {
        world.restore(saved);
    }
}

void transfer_tracer(Archive& archive, std::optional<model::ConstraintTracer>& tracer) {
    if (!tracer) {
        return;
    }
    std::vector<std::vector<model::Episode>> traces = tracer->traces();
    for (std::vector<model::Episode>& episodes : traces) {
        archive.list(episodes,
                     [&](model::Episode& episode) { archive(episode.time, episode.holds[0], episode.holds[1]); });
    }
    tracer->restore(traces);
}

// Transfers one of the step's effects, as its position among them.
void transfer_effect(Archive& archive, StepId step, model::Effect& effect) {
    std::vector<model::Effect> effects;
    archive.task().for_each_effect(step, [&](const model::Effect& each) { effects.push_back(each); });
    const auto found = std::ranges::find_if(effects, [&](const model::Effect& each) {
        return each.target == effect.target && each.change == effect.change && each.value == effect.value;
    });
    auto position = static_cast<std::size_t>(found - effects.begin());
    archive.index(position, effects.size());
    effect = effects[position];
}

}  // namespace

void transfer_value(Archive& archive, Range& range) {
    archive(range.low, range.high);
}

void transfer_value(Archive& archive, Trouble& trouble) {
    archive.choice(trouble.kind, Warning::Kind::controller);
    archive(trouble.step, trouble.time, trouble.message, trouble.is_final, trouble.literal, trouble.missing,
            trouble.awaited);
}

// The revised task and plan are not part of this.
void transfer_value(Archive& archive, RunRecord& record) {
    const auto is_kept = [&](const AttemptRecord& attempt) { return archive.keeps(attempt.step); };
    archive.list_if(record.attempts, is_kept, [&](AttemptRecord& attempt) {
        archive(attempt.step, attempt.duration, attempt.start, attempt.end, attempt.counts_as_done,
                attempt.is_cancel_sent);
        archive.choice(attempt.ending, AttemptRecord::Ending::overruled);
    });
    archive.table(
        record.steps, [&](StepId step) { return record.steps[step] != StepRecord(); },
        [&](StepRecord& entry) {
            archive.choice(entry.phase, StepRecord::Phase::dropped);
            archive(entry.is_settled, entry.attempts, entry.start, entry.end, entry.first_start);
            if (archive.version() >= 4) {
                archive(entry.has_estimate);
            }
            archive.attempt(entry.id);
            Archive::require(entry.attempts == 0 || record.has_attempt(entry.id), "it lacks an attempt");
        });
    if (archive.is_set(record.done)) {
        archive.choice(record.done->outcome, Outcome::cancelled);
        archive(record.done->reason);
    }
    RetiredSteps retired = record.retired;
    for (const StepId step : record.steps.ids()) {
        if (!archive.keeps(step)) {
            retired.add(record.steps[step]);
        }
    }
    archive(record.reorderings, record.replannings, retired.count, retired.finished, retired.retries, retired.last_end,
            retired.until, retired.left, retired.left_in_log);
    record.retired = archive.is_reading() ? retired : record.retired;
}

void EffectLog::transfer(Archive& archive) {
    archive.table(
        writes_, [&](StepId step) { return !writes_[step].empty(); },
        [&](std::vector<Write>& writes) {
            archive.list(writes,
                         [&](Write& write) { archive(write.variable, write.is_shift, write.value, write.resets); });
        });
    archive.table(last_writer_);
    archive.table(resets_);
}

void LevelEstimates::transfer(Archive& archive) {
    const auto is_known = [&](Variable variable) { return levels_.contains(variable.index()); };
    archive.ids<Variable>(archive.task().variables.size(), is_known, [&](Variable variable) {
        Level& level = levels_[variable.index()];
        archive(level.offset, level.spread, level.assessed.range, level.assessed.estimate, level.cause,
                level.last_widening, level.reading.offset, level.reading.expected, level.reading.counts_starts);
        archive.list(level.reading.changes, [&](RunningChange& change) {
            archive.choice(change.phase, RunningChange::Phase::stopped);
            archive(change.step, change.elapsed, change.duration, change.at_start, change.at_end);
        });
    });
    archive(may_have_ranges_);
}

// Transfers each level's closed entries in their order, and then each span's open entries.
void LevelHistory::transfer(Archive& archive) {
    const auto transfer_entry = [&](Entry& entry) {
        archive(entry.start, entry.end, entry.at_start.amount, entry.at_start.slope, entry.at_end.amount,
                entry.at_end.slope, entry.rate, entry.step, entry.has_stopped);
    };
    const auto has_closed = [&](Variable level) { return lists_[level].last_closed.valid(); };
    archive.ids<Variable>(lists_.size(), has_closed, [&](Variable level) {
        std::vector<Entry> entries;
        for (Link link = lists_[level].last_closed; link.valid(); link = nodes_[link].previous) {
            entries.push_back(nodes_[link].entry);
        }
        std::ranges::reverse(entries);
        archive.list_if(entries, [&](const Entry& entry) { return archive.keeps(entry.step); }, transfer_entry);
        for (const Entry& entry : archive.is_reading() ? entries : std::span<const Entry>()) {
            close(nodes_.add({.entry = entry, .level = level}), entry.end);
        }
    });

    const auto open_entries = [&](StepId span) {
        std::vector<std::pair<Variable, Entry>> entries;
        for (std::size_t at = first_open_[span].index(); at < nodes_.size() && nodes_[Link(at)].span == span; ++at) {
            entries.emplace_back(nodes_[Link(at)].level, nodes_[Link(at)].entry);
        }
        return entries;
    };
    const auto has_open = [&](StepId span) { return !open_entries(span).empty(); };
    archive.ids<StepId>(first_open_.size(), has_open, [&](StepId span) {
        std::vector<std::pair<Variable, Entry>> entries = open_entries(span);
        archive.list(entries, [&](std::pair<Variable, Entry>& each) {
            archive(each.first);
            transfer_entry(each.second);
        });
        if (archive.is_reading()) {
            first_open_[span] = Link(nodes_.size());
            for (const auto& [level, entry] : entries) {
                add_open(span, level, entry);
            }
        }
    });
}

void ProvisionalAmounts::transfer(Archive& archive) {
    const auto is_kept = [&](const auto& entry) {
        return archive.keeps(entry.first.first) && archive.keeps(entry.first.second);
    };
    archive.list_if(amounts_, is_kept, [&](std::pair<std::pair<Variable, StepId>, Amount>& entry) {
        Amount& amount = entry.second;
        archive(entry.first, amount.write.operand, amount.write.before, amount.inputs, amount.time, amount.is_at_start,
                amount.has_been_read);
        transfer_effect(archive, entry.first.second, amount.write.effect);
    });
}

void WorldModel::transfer(Archive& archive) {
    transfer_world(archive, world_);
    estimates_.transfer(archive);
    amounts_.transfer(archive);
    history_.transfer(archive);
    effects_.transfer(archive);
    archive.table(last_change_, Time::min());
    archive(last_reading_);
}

void ExecutionValidator::transfer(Archive& archive) {
    model_.transfer(archive);
    archive.table(is_checked_);
    transfer_tracer(archive, tracer_);
}

void ExecutionLog::transfer(Archive& archive) {
    if (!archive.is_reading() && !is_plain_ && !archive.is_selective()) {
        ExecutionLog compacted = *this;  // A copy, so that an exception loses nothing of the log.
        compacted.compact();
        *this = std::move(compacted);
    }
    const auto is_kept = [&](const Occurrence& each) { return archive.keeps(each.variable); };
    archive.list_if(occurrences_, is_kept, [&](Occurrence& each) {
        archive.choice(each.kind, Occurrence::Kind::news);
        archive(each.variable, each.time);
        if (each.kind == Occurrence::Kind::news) {
            archive(each.value);
        } else {
            archive(each.event, each.duration, each.is_checked);
        }
    });
    archive(is_plain_, checked_until_, checked_count_);
    archive.index(compacted_count_, occurrences_.size() + 1);
    for (std::optional<ExecutionValidator>* validator : {&retired_, &validator_}) {
        if (archive.is_set(*validator, *task_, std::vector<Occurrence>(), ExecutionValidator::Coincidence::invalid)) {
            (*validator)->transfer(archive);
        }
    }
    if (archive.is_set(violation_)) {
        archive(violation_->step, violation_->time, violation_->condition, violation_->message);
    }
}

void Monitor::transfer(Archive& archive) {
    archive.section("world");
    model_.transfer(archive);
    transfer_tracer(archive, tracer_);
    archive.table(is_applied_);
    archive.table(is_spoiled_);
    archive(broken_constraints_);
    archive.list_if(
        doubts_, [&](const auto& doubt) { return archive.keeps(doubt.first) && archive.keeps(doubt.second); },
        [&](std::pair<Variable, StepId>& doubt) { archive(doubt); });
    archive.list(unconfirmed_, [&](UnconfirmedViolation& each) { archive(each.span, each.invariant, each.trouble); });
    archive.section("execution");
    execution_log_.transfer(archive);
}

}  // namespace leeway::dispatcher
