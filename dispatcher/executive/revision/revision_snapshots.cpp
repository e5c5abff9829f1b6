#include "leeway/dispatcher/executive/revision/revision_snapshots.h"

#include <cstdint>
#include <string>
#include <utility>

#include "leeway/dispatcher/monitor/archive.h"
#include "leeway/model/reader.h"
#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

// An archive that only hashes the numbers that it is given (FNV-1a, a number at a time).
class DigestArchive final : public Archive {
public:
    explicit DigestArchive(const Archive& other) : Archive(false, other.version(), other.first_steps()) {}

    void section(std::string_view /*name*/) override {}
    void integer(std::int64_t& value) override {
        digest = (digest ^ static_cast<std::uint64_t>(value)) * 0x100000001B3;
    }
    void real(double& /*value*/) override { assert_that(false, "a digest is of whole numbers"); }
    void text(std::string& /*value*/) override { assert_that(false, "a digest is of whole numbers"); }

    std::uint64_t digest = 0xCBF29CE484222325;
};

std::uint64_t digest_of(const Archive& archive, const OrderedPlan& plan) {
    DigestArchive hasher(archive);
    hasher.set_task(archive.task());
    hasher.set_plan(plan);
    for (Ordering ordering : plan.orderings) {
        hasher(ordering.before, ordering.after, ordering.gap);
    }
    return hasher.digest;
}

template <class IdType, class Thing>
void transfer_name(Archive& archive, const model::Named<IdType, Thing>& names, IdType& id) {
    std::string name = archive.is_reading() ? "" : names[id].name;
    archive(name);
    id = names.find(name);
    if (!id.valid()) {
        throw InputError("it has the name '" + name + "', which the run does not know");
    }
}

// Transfers the steps of one extension. When reading, returns them.
model::PrintedPlan transfer_steps(Archive& archive, const model::Task& task, const TaskExtension& extension) {
    model::PrintedPlan added;
    for (std::size_t at = 0; at < extension.step_count; ++at) {
        const StepId step(extension.first_step.index() + at);
        model::PrintedStep printed = archive.is_reading() ? model::PrintedStep() : task.plan.steps[step];
        std::vector<model::ObjectId> arguments;
        if (!archive.is_reading()) {
            arguments = model::name_of(task.plan, step).second;
        }
        transfer_name(archive, task.domain.actions, printed.action);
        archive.list(arguments, [&](model::ObjectId& object) { transfer_name(archive, task.objects, object); });
        Archive::require(arguments.size() == task.domain.actions[printed.action].parameters.size(),
                         "it has a step with the wrong number of arguments");
        archive(printed.line, printed.start, printed.duration, printed.duration_precision, printed.start_rounding,
                printed.duration_rounding);
        added.steps.add(printed);
        added.arguments.add_row(arguments);
    }
    return added;
}

// Transfers the variables that the task has gained, since the steps that brought them may have been retired.
void transfer_variables(Archive& archive, const model::Task& task, std::size_t first, model::Appender* appender) {
    std::vector<model::Variable> gained;
    for (std::size_t index = first; !archive.is_reading() && index < task.variables.size(); ++index) {
        if (!task.variables.is_latch(model::Variable(index))) {
            gained.emplace_back(index);
        }
    }
    archive.list(gained, [&](model::Variable& variable) {
        model::GroundSymbol symbol;
        std::vector<model::ObjectId> arguments;
        if (!archive.is_reading()) {
            symbol = task.variables.symbol(variable);
            arguments.assign(task.variables.arguments(variable).begin(), task.variables.arguments(variable).end());
        }
        archive(symbol.is_function, arguments);
        const auto& symbols = symbol.is_function ? task.domain.functions : task.domain.predicates;
        transfer_name(archive, symbols, symbol.id);
        Archive::require(arguments.size() == symbols[symbol.id].arity,
                         "it has a fact with the wrong number of arguments");
        if (appender != nullptr) {
            appender->add_variable(symbol, arguments);
            appender->commit();
        }
    });
}

void transfer_extension(Archive& archive, const model::Task& task, TaskExtension& extension,
                        model::Appender* appender) {
    extension.step_count = extension.step_count > 0 && archive.keeps(extension.first_step) ? extension.step_count : 0;
    archive(extension.step_count, extension.goal, extension.objects_text);
    if (appender == nullptr) {
        transfer_steps(archive, task, extension);
    } else {
        const std::size_t first_object = task.objects.size();
        if (!extension.objects_text.empty()) {
            appender->add_objects({"a job's objects", extension.objects_text});
        }
        for (std::size_t object = first_object; object < task.objects.size(); ++object) {
            extension.objects.emplace_back(object);
        }
        extension.first_step = StepId(task.step_count());
        appender->add_steps([&](const model::Signature& /*domain*/,
                                const model::Objects& /*objects*/) { return transfer_steps(archive, task, extension); },
                            extension.goal);
        appender->commit();
    }
    archive(extension.named);
}

void transfer_task(Archive& archive, Revisions& revisions, const model::Task& first, bool takes_jobs) {
    bool has_grown = revisions.task != nullptr;
    archive(has_grown);
    std::unique_ptr<model::Appender> appender;
    if (archive.is_reading() && has_grown) {
        const auto grown = std::make_shared<model::Task>(first);
        revisions.task = grown;
        appender = model::reader_of(first).appender_for(*grown);
    }
    const model::Task& task = has_grown ? *revisions.task : first;
    archive.set_task(task);
    if (!has_grown) {
        return;
    }
    const auto is_kept = [&](const TaskExtension& extension) {
        return (extension.step_count > 0 && archive.keeps(extension.first_step)) ||
               (!extension.objects.empty() && archive.keeps(extension.objects.front()));
    };
    archive.list_if(revisions.extensions, is_kept,
                    [&](TaskExtension& extension) { transfer_extension(archive, task, extension, appender.get()); });
    if (takes_jobs) {
        transfer_variables(archive, task, revisions.first_variable_count, appender.get());
    }
}

void transfer_policy(Archive& archive, Policy& policy) {
    std::vector<ActionPolicy> rules(policy.rules.begin(), policy.rules.end());
    archive.list(rules, [&](ActionPolicy& rule) {
        for (std::optional<Length>* length : {&rule.min, &rule.max, &rule.overrun_warning, &rule.overrun_limit}) {
            if (archive.is_set(*length)) {
                archive((*length)->absolute, (*length)->factor);
            }
        }
        archive(rule.release, rule.deadline, rule.retries, rule.backoff, rule.stops_all);
        archive.choice(rule.start_effects, StartEffects::undo);
    });
    policy.rules = {};
    for (const ActionPolicy& rule : rules) {
        policy.rules.add(rule);
    }

    const auto transfer_rule = [&](Policy::Rule& rule) {
        std::size_t number = rule.index();
        archive.index(number, rules.size());
        rule = Policy::Rule(number);
    };
    bool has_step_rules = policy.has_rules_by_step();
    archive(has_step_rules);
    policy.rule_of.resize(has_step_rules ? archive.task().step_count() : 0, Policy::Rule(0));
    archive.table(policy.rule_of, [&](StepId step) { return policy.rule_of[step].index() > 0; }, transfer_rule);
    archive.list(policy.rule_of_name, [&](std::pair<std::string, Policy::Rule>& entry) {
        archive(entry.first);
        transfer_rule(entry.second);
    });
    std::vector<model::ActionId> actions = policy.rule_of_action.ids().to_vector();
    archive.list(actions, [&](model::ActionId& action) {
        policy.rule_of_action.resize(archive.task().domain.actions.size(), Policy::Rule(0));
        transfer_name(archive, archive.task().domain.actions, action);
        transfer_rule(policy.rule_of_action[action]);
    });
    archive.list(policy.gaps, [&](Gap& gap) { archive(gap.from, gap.to, gap.min, gap.max); });
    archive(policy.deadline, policy.margin, policy.stops_on_missed_deadline, policy.expects_new_plans,
            policy.takes_jobs, policy.retire_after);
}

void transfer_controllability(Archive& archive, ControllabilityResult& result) {
    if (archive.is_set(result.conflict)) {
        archive(result.conflict->lines, result.conflict->excess);
    }
    std::vector<std::pair<StepId, Wait>> waits;
    for (const StepId step : result.waits.ids()) {
        for (const Wait& wait : result.waits[step]) {
            waits.emplace_back(step, wait);
        }
    }
    archive.list(waits, [&](std::pair<StepId, Wait>& entry) {
        archive(entry.first, entry.second.event, entry.second.delay, entry.second.until_end);
    });
    if (!waits.empty()) {
        result.waits = Rows<StepId, Wait>::grouped(archive.task().step_count(), [&](const auto& emit) {
            for (const auto& [step, wait] : waits) {
                emit(step, wait);
            }
        });
    }
}

void transfer_plan(Archive& archive, DispatchPlan& plan) {
    const model::Task& task = archive.task();
    OrderedPlan& ordered = plan.ordered;
    std::size_t helper_count = ordered.timepoint_count - ordered.origin.index() - 1;
    archive.set_plan(ordered);
    for (std::size_t helper = ordered.origin.index() + 1; archive.is_selective() && helper < ordered.timepoint_count;
         ++helper) {
        helper_count -= archive.keeps(Timepoint(helper)) ? 0U : 1U;
    }
    archive.index(helper_count, Timepoint().index() - task.event_count());
    if (archive.is_reading()) {
        ordered.origin = Timepoint(task.event_count());
        ordered.timepoint_count = task.event_count() + 1 + helper_count;
        ordered.durations.resize(task.span_count());
        ordered.input_rank.resize(task.event_count());
        plan.planned.resize(task.step_count());
        plan.windows.earliest.resize(ordered.timepoint_count);
        plan.windows.latest.resize(ordered.timepoint_count, Time::max());
    }
    archive(ordered.orderings, ordered.implied_deadlines, ordered.separation, ordered.is_reduced);
    archive.table(ordered.durations);
    archive.table(ordered.input_rank);

    transfer_policy(archive, plan.policy);
    archive.choice(plan.ordering_mode, OrderingMode::trust_durations);
    archive(plan.given, plan.makespan, plan.watched, plan.deadline_count);
    const auto helper_of = [&](const auto& job_end) { return Timepoint(ordered.origin.index() + 1 + job_end.first); };
    archive.list_if(
        plan.job_ends, [&](const auto& job_end) { return archive.keeps(helper_of(job_end)); },
        [&](std::pair<std::size_t, std::string>& job_end) {
            Timepoint helper = helper_of(job_end);
            archive(helper, job_end.second);
            job_end.first = helper.index() - ordered.origin.index() - 1;
        });
    // What outlasts a retirement is one part.
    archive.list_if(
        plan.sizes_before_extensions, [](const PlanSize& /*size*/) { return false; },
        [&](PlanSize& size) {
            archive.index(size.steps, task.step_count() + 1);
            archive.index(size.helpers, helper_count + 1);
            archive.index(size.orderings, ordered.orderings.size() + 1);
        });
    archive.table(plan.planned);
    archive.table(plan.windows.earliest);
    archive.table(plan.windows.latest, Time::max());
    if (archive.is_set(plan.on_time, task.step_count())) {
        archive.table(
            *plan.on_time, [](StepId /*step*/) { return true; },
            [&](model::Interval& interval) { archive(interval.start, interval.duration); });
    }
    if (archive.is_set(plan.controllability)) {
        transfer_controllability(archive, *plan.controllability);
    }
}

}  // namespace

void transfer_revisions(Archive& archive, Revisions& revisions, const model::Task& task, const DispatchPlan& plan) {
    archive.section("task");
    transfer_task(archive, revisions, task, plan.policy.takes_jobs);

    archive.section("plan");
    bool is_revised = revisions.plan != nullptr;
    archive(is_revised);
    if (!is_revised) {
        const std::uint64_t own = digest_of(archive, plan.ordered);
        std::uint64_t stored = own;
        archive(stored);
        Archive::require(stored == own && !revisions.task, "its plan was compiled to other orderings than it is now");
        archive.set_plan(plan.ordered);
        return;
    }
    const auto copy = archive.is_reading() ? std::make_shared<DispatchPlan>() : std::make_shared<DispatchPlan>(plan);
    transfer_plan(archive, *copy);
    if (archive.is_reading()) {
        revisions.plan = copy;
    }
    archive.set_plan(revisions.plan->ordered);
}

}  // namespace leeway::dispatcher
