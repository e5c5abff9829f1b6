#include "leeway/pddl/grounding.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <map>
#include <memory>
#include <tuple>
#include <utility>

#include "leeway/model/access_updater.h"
#include "leeway/model/checkpoint.h"
#include "leeway/model/describe.h"
#include "leeway/model/uses.h"
#include "leeway/pddl/counters.h"
#include "leeway/pddl/derivations.h"
#include "leeway/pddl/domain_reader.h"
#include "leeway/pddl/flowing_bounds.h"
#include "leeway/pddl/plan_reader.h"
#include "leeway/pddl/problem_reader.h"
#include "leeway/pddl/problem_writer.h"
#include "leeway/pddl/reachability.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::pddl {
namespace {

using Statics = FormulaGrounder::Statics;

IdVector<SymbolId, bool> static_predicates(const Domain& domain, const Problem& problem, Sensed sensed) {
    IdVector<SymbolId, bool> is_static;
    for (const SymbolId symbol : domain.predicates.ids()) {
        is_static.add(!domain.predicates[symbol].is_derived && !domain.predicates[symbol].is_changed_by_actions);
    }
    for (const std::string& name : sensed) {
        if (!domain.predicates.find(name).valid()) {
            throw InputError(printable("sensed: " + domain.predicates.unknown("predicate", name)));
        }
        is_static[domain.predicates.find(name)] = false;
    }
    for (const lifted::TimedEffect& timed : problem.timed_effects) {
        if (!is_numeric(timed.effect.change)) {
            is_static[timed.effect.target.symbol] = false;
        }
    }
    return is_static;
}

// A domain and a problem as parsed. Once the task is ground, the problem keeps only its domain's name and constraints.
struct ParsedFiles {
    SourceText domain_source;
    SourceText problem_source;
    Domain domain;
    Problem problem;
    std::size_t object_count = 0;
    IdVector<SymbolId, bool> is_static;
};

// Returns the inner spans of the plan's steps, if those are numbered from `first`.
std::vector<InnerSpan> inner_spans_of(const PrintedPlan& plan, std::size_t first, const Domain& domain) {
    std::vector<InnerSpan> inner;
    for (const StepId step : plan.steps.ids()) {
        for (const lifted::Part& part : domain.schemas[plan.steps[step].action].parts) {
            inner.push_back({StepId(first + step.index()), part.from, part.to});
        }
    }
    return inner;
}

// Returns how many conjuncts the conditions have, counting a quantifier's body once.
std::size_t count_conjuncts(const std::vector<lifted::Condition>& conditions) {
    std::size_t count = 0;
    for (const lifted::Condition& condition : conditions) {
        count += condition.kind == lifted::Condition::Kind::all_of ? count_conjuncts(condition.parts) : 1;
    }
    return count;
}

// Makes room for the plan's rows, which saves copying the tables as they grow. Quantifiers may need more.
void reserve_tables(Task& task, const Domain& domain, std::size_t literal_count) {
    IdVector<ActionId, std::size_t> step_counts(domain.schemas.size());
    for (const PrintedStep& step : task.plan.steps) {
        ++step_counts[step.action];
    }
    std::size_t conditions = 0;
    std::size_t bounds = 0;
    std::size_t effects = literal_count;
    std::size_t invariants = 0;
    for (const ActionId id : step_counts.ids()) {
        const lifted::Schema& action = domain.schemas[id];
        const auto count = [&](const lifted::Event& event, const std::vector<lifted::Condition>& throughout) {
            conditions += step_counts[id] * count_conjuncts(event.conditions);
            bounds += step_counts[id] * event.duration_bounds.size();
            effects += step_counts[id] * event.effects.size();
            invariants += step_counts[id] * count_conjuncts(throughout);
        };
        count(action.start, action.invariants);
        count(action.end, {});
        std::ranges::for_each(action.parts, [&](const lifted::Part& part) { count(part.event, part.invariants); });
    }
    const std::size_t events = task.event_count() + literal_count;
    task.conditions.reserve(events, conditions);
    task.duration_bounds.reserve(events, bounds);
    task.effects.reserve(events, effects);
    task.invariants.reserve(task.span_count(), invariants);
    task.flows.reserve(task.span_count(), 0);
    task.latches.reserve(task.span_count(), 0);
}

// Lowers lifted parts to a task. The order of the calls decides the ids of the variables.
class Grounder {
public:
    Grounder(Task& task, const ParsedFiles& files)
        : task_(task), files_(files), formulas_(task, files.is_static), completed_(task.variables.size()) {}

    void prepare_for_additions() { formulas_.prepare_quantifiers(); }
    void begin_addition() { formulas_.begin_addition(); }

    // Forgets what the task has lost by a roll-back.
    void roll_back() {
        formulas_.roll_back();
        latches_.clear();
        completed_ = task_.variables.size();
    }

    void ground_initial_state(const Problem& problem, const SourceText& source) {
        formulas_.begin(source, {});
        for (const lifted::InitialValue& fact : problem.initial_facts) {
            task_.initial_values[formulas_.atom(fact.variable, false)] = 1;
        }
        for (const lifted::InitialValue& entry : problem.initial_fluents) {
            const Variable fluent = formulas_.atom(entry.variable, true);
            if (const double known = task_.initial_values[fluent]; !std::isnan(known) && known != entry.value) {
                task_.notices.push_back(fmt::format("{}: {} is given two initial values; taking the last, {}",
                                                    source.name(), describe(task_, fluent), entry.value));
            }
            task_.initial_values[fluent] = entry.value;
        }
    }

    // Grounds the steps of the task's plan from `first` on, and then their inner spans, which must be listed.
    void ground_steps(std::size_t first) {
        for (std::size_t index = first; index < task_.step_count(); ++index) {
            const StepId step(index);
            const lifted::Schema& action = schema_of(step);
            ground_span(step, action.start, action.invariants, action.end, action.flows);
        }
        // A latch belongs to the step, also if its effect is at an inner point.
        for (std::size_t index = first; index < task_.step_count(); ++index) {
            const StepId step(index);
            for (std::size_t at = 0; at < task_.spans_inside[step].size(); ++at) {
                const lifted::Part& part = schema_of(step).parts[at];
                ground_span(task_.spans_inside[step][at], {}, part.invariants, part.event, {});
            }
            while (!latches_.empty() && latches_.begin()->first == step) {
                task_.latches.push(latches_.extract(latches_.begin()).mapped());
            }
            task_.latches.close_row(step);
        }
        while (task_.latches.size() < task_.span_count()) {
            task_.latches.close_row();
        }
    }

    void ground_problem() {
        const Problem& problem = files_.problem;
        ground_initial_state(problem, files_.problem_source);
        list_inner_spans(task_, inner_spans_of(task_.plan, 0, files_.domain));
        reserve_tables(task_, files_.domain, problem.timed_effects.size());
        formulas_.share_expressions();
        ground_steps(0);
        ground_constraints(files_.domain.constraints, files_.domain_source);
        ground_constraints(problem.constraints, files_.problem_source);
        ground_timed_literals();
        task_.goal = ground_conjuncts(problem.goal, files_.problem_source);
        task_.metric = problem.metric ? formulas_.expression(*problem.metric) : ExpressionId();
    }

    std::vector<Condition> ground_conjuncts(const std::vector<lifted::Condition>& conditions,
                                            const SourceText& source) {
        formulas_.begin(source, {});
        const std::span<const Condition> conjuncts = formulas_.conjuncts(conditions);
        return {conjuncts.begin(), conjuncts.end()};
    }

    Variable ground_atom(const lifted::Atom& atom, bool is_function, const SourceText& source) {
        formulas_.begin(source, {});
        return formulas_.atom(atom, is_function);
    }

    // Gives the new variables their rules, or their initial values as counters. Call it after the functions above.
    void complete_variables(const IdVector<SymbolId, bool>& is_counter) {
        ground_derivations(task_, formulas_, files_.domain, files_.domain_source);
        start_counters_at_zero(task_, completed_, is_counter, files_.problem_source);
        completed_ = task_.variables.size();
    }

private:
    const lifted::Schema& schema_of(StepId step) const { return files_.domain.schemas[task_.plan.steps[step].action]; }

    void ground_span(StepId span, const lifted::Event& start, const std::vector<lifted::Condition>& invariants,
                     const lifted::Event& end, std::span<const lifted::Effect> flows) {
        const StepId step = task_.owner(span);
        formulas_.begin(files_.domain_source, task_.plan.arguments[step]);
        ground_event(step, start_of(span), start);
        ground_event(step, end_of(span), end);
        task_.invariants.push_all(formulas_.conjuncts(invariants));
        task_.invariants.close_row(span);
        for (const lifted::Effect& flow : flows) {
            ground_effect(step, flow, task_.flows);
        }
        task_.flows.close_row(span);
    }

    void ground_event(StepId step, EventId id, const lifted::Event& event) {
        task_.conditions.push_all(formulas_.conjuncts(event.conditions));
        task_.conditions.close_row(id);
        for (const lifted::DurationBound& bound : event.duration_bounds) {
            task_.duration_bounds.push({bound.comparator, formulas_.expression(bound.value)});
        }
        task_.duration_bounds.close_row(id);
        for (const lifted::Effect& effect : event.effects) {
            ground_effect(step, effect, task_.effects);
        }
        task_.effects.close_row(id);
    }

    Effect bound_effect(const lifted::Effect& effect, Condition when) {
        const bool numeric = is_numeric(effect.change);
        const Variable target = formulas_.atom(effect.target, numeric);
        return {effect.change, target, numeric ? formulas_.expression(effect.value) : ExpressionId(), when};
    }

    template <class Effects>
    void ground_effect(StepId step, const lifted::Effect& effect, Effects& effects) {
        const lifted::Context& context = effect.context;
        if (context.binders.empty() && context.when.empty() && context.when_started.empty() &&
            context.when_throughout.empty()) {
            effects.push(bound_effect(effect, {}));
            return;
        }
        formulas_.for_each_binding(context.binders, [&] {
            Condition when = formulas_.conjunction(context.when, Statics::decided);
            Latch latch{.at_start = formulas_.conjunction(context.when_started, Statics::decided),
                        .throughout = formulas_.conjunction(context.when_throughout, Statics::decided)};
            if (is_never(task_, when) || is_never(task_, latch.at_start) || is_never(task_, latch.throughout)) {
                return;
            }
            if (latch.at_start.kind != Condition::Kind::always || latch.throughout.kind != Condition::Kind::always) {
                latch.flag = formulas_.add_flag();
                latches_.emplace(step, latch);
                when =
                    formulas_.combine(Condition::Kind::all_of, std::array{Condition::literal(latch.flag, true), when});
            }
            effects.push(bound_effect(effect, when));
        });
    }

    void ground_constraints(const std::vector<lifted::Constraint>& constraints, const SourceText& source) {
        formulas_.begin(source, {});
        for (const lifted::Constraint& constraint : constraints) {
            formulas_.for_each_binding(constraint.binders, [&] {
                const Condition first = formulas_.conjunction(constraint.conditions[0], Statics::kept);
                const Condition second = formulas_.conjunction(constraint.conditions[1], Statics::kept);
                task_.constraints.push_back({constraint.modality, constraint.times, {first, second}});
            });
        }
    }

    // If one window closes exactly when the next opens, the fact stays true: deletes apply before adds.
    void ground_timed_literals() {
        std::vector<std::pair<Time, Effect>> literals;
        literals.reserve(files_.problem.timed_effects.size());
        for (const lifted::TimedEffect& timed : files_.problem.timed_effects) {
            literals.emplace_back(timed.time, bound_effect(timed.effect, {}));
        }
        for (const Constraint& constraint : task_.constraints) {
            for (const Time time : std::span(constraint.times).first(time_count(constraint.modality))) {
                literals.emplace_back(time, Effect());
            }
        }
        std::ranges::stable_sort(literals, {},
                                 [](const auto& l) { return std::tuple(l.first, l.second.target, l.second.change); });
        for (std::size_t at = 0; at < literals.size(); ++at) {
            const auto& [time, effect] = literals[at];
            if (at == 0 || time != literals[at - 1].first || effect.target != literals[at - 1].second.target) {
                task_.literal_times.push_back(time);
                task_.conditions.close_row();
                task_.duration_bounds.close_row();
                task_.effects.add_row(std::span(&effect, effect.target.valid() ? 1 : 0));
            }
        }
    }

    Task& task_;
    const ParsedFiles& files_;
    FormulaGrounder formulas_;
    std::size_t completed_;  // The number of variables that need nothing more.
    std::multimap<StepId, Latch> latches_;
};

void notice_short_steps(Task& task, std::size_t first_inner) {
    const std::span<const InnerSpan> spans = std::span(task.inner_spans).subspan(first_inner);
    const auto does_not_fit = [&](const InnerSpan& span) {
        const bool from_both_ends = span.from.from_end != span.to.from_end;
        const Time room =
            from_both_ends ? span.from.amount + span.to.amount : std::max(span.from.amount, span.to.amount);
        return room > task.plan.steps[span.owner].duration.value_or(room);
    };
    if (const auto span = std::ranges::find_if(spans, does_not_fit); span != spans.end()) {
        task.notices.push_back(fmt::format(
            "{} is too short for a time that the domain names inside it; such times are taken as near as they fit",
            describe(task, span->owner)));
    }
}

void require_declared_constants(const Domain& domain, const Problem& problem, const SourceText& source) {
    for (const UndeclaredConstant& undeclared : domain.undeclared_constants) {
        if (const Object& object = problem.objects[undeclared.object]; object.types.empty()) {
            source.fail(undeclared.offset, problem.objects.unknown("constant", object.name));
        }
    }
}

std::vector<std::string> list_notices(const ParsedFiles& files, const PrintedPlan& plan) {
    const Domain& domain = files.domain;
    const Problem& problem = files.problem;
    std::vector<std::string> notices = domain.notices;
    std::ranges::copy(problem.notices, std::back_inserter(notices));
    std::ranges::copy(plan.notices, std::back_inserter(notices));
    if (!problem.domain_name.empty() && problem.domain_name != domain.name) {
        notices.push_back(fmt::format("{}: names the domain '{}', but is read with '{}'", files.problem_source.name(),
                                      problem.domain_name, domain.name));
    }
    if (const std::size_t count = domain.preference_count + problem.preference_count; count > 0) {
        notices.push_back(
            fmt::format("read {}; preferences are not enforced, and a metric that counts them has no value",
                        counted(count, "preference")));
    }
    return notices;
}

// Takes a section's content, or the whole section. A comment in it must not swallow the closing bracket.
std::string as_section(std::string_view keyword, const std::string& text) {
    const std::string opening = fmt::format("({}", keyword);
    return lower_case(trimmed(text)).starts_with(opening) ? text + '\n' : fmt::format("{} {}\n)", opening, text);
}

struct PddlReader final : Reader {
    PrintedPlan read_steps(const SourceText& plan, const Signature& domain, const Objects& objects) const override {
        return read_plan(plan, domain, objects);
    }
    std::string objects_text(const std::string& objects, const std::string& init) const override {
        return as_section(":objects", objects) + as_section(":init", init);
    }
    Variables list_reachable_steps(const Task& task, const model::StepListener& listener) const override {
        return pddl::list_reachable_steps(files->domain, task, listener);
    }
    std::unique_ptr<Appender> appender_for(Task& task) const override;
    std::string write_problem(const Task& remainder, const Schedule& schedule, std::span<const StepId> under_way,
                              Time now, std::span<const std::string> other_facts) const override {
        return pddl::write_problem({files->problem_source, new_goal.get(), files->object_count}, remainder, schedule,
                                   under_way, now, other_facts);
    }
    const SourceText& domain_text() const override { return files->domain_source; }

    std::shared_ptr<const ParsedFiles> files;
    std::shared_ptr<const SourceText> new_goal;  // Null while the task has the problem's own goal.
    IdVector<SymbolId, bool> is_counter;
};

class PddlAppender final : public Appender {
public:
    PddlAppender(Task& task, const PddlReader& reader)
        : task_(task),
          reader_(reader),
          committed_reader_(reader),
          grounder_(task, *reader.files),
          accesses_(task),
          bounds_(task),
          checkpoint_(task) {
        if (task.spare_steps > 0) {
            reserve_for_growth(task);
        }
        grounder_.prepare_for_additions();
        bounds_.update();
        bounds_.commit();
    }

    Values add_objects(const SourceText& text) override {
        Values others;
        add([&] { others = ground_objects(text); });
        return others;
    }

    std::vector<Condition> add_condition(const std::string& text) override {
        std::vector<Condition> conjuncts;
        add([&] {
            const SourceText source = goal_as_problem(text, reader_.files->problem.domain_name);
            conjuncts = grounder_.ground_conjuncts(read_goal(source, reader_.files->domain, task_.objects), source);
            complete();
        });
        return conjuncts;
    }

    void add_variable(GroundSymbol symbol, std::span<const ObjectId> arguments) override {
        if (task_.variables.find(symbol, arguments).valid()) {
            return;
        }
        lifted::Atom atom{symbol.id};
        std::ranges::for_each(arguments, [&](ObjectId object) { atom.arguments.push_back({object}); });
        add([&] {
            grounder_.ground_atom(atom, symbol.is_function, reader_.files->problem_source);
            complete();
        });
    }

    Renumbering add_steps(const PlanSource& steps, const std::optional<std::string>& goal) override {
        const Layout before(task_);
        add([&] { ground_steps(steps, goal); });
        return {before, Layout(task_)};
    }

    void commit() override {
        committed_reader_ = reader_;
        accesses_.commit();
        bounds_.commit();
        checkpoint_ = Checkpoint(task_);
    }

    void roll_back() override {
        bounds_.roll_back();
        checkpoint_.restore(task_);
        accesses_.roll_back();
        grounder_.roll_back();
        reader_ = committed_reader_;
    }

    std::vector<Variable> newly_changed() const override { return accesses_.newly_changed(); }
    std::vector<EventId> relisted() const override { return accesses_.relisted(); }

private:
    void add(const std::function<void()>& change) {
        grounder_.begin_addition();
        try {
            change();
        } catch (const InputError&) {
            roll_back();
            throw;
        }
    }

    Values ground_objects(const SourceText& text) {
        const Problem added = read_new_objects(text, reader_.files->domain, task_.objects);
        for (const ObjectId id : added.objects.ids()) {
            refuse_if_quantified(text, added.objects[id]);
            task_.objects[task_.objects.find_or_add(added.objects[id].name)] = added.objects[id];
        }
        std::ranges::copy(added.notices, std::back_inserter(task_.notices));
        grounder_.ground_initial_state(added, text);
        Values others;
        for (const auto& [entry, is_function] : added.other_values) {
            others.emplace_back(grounder_.ground_atom(entry.variable, is_function, text), entry.value);
        }
        complete();
        return others;
    }

    void ground_steps(const PlanSource& steps, const std::optional<std::string>& goal) {
        const ParsedFiles& files = *reader_.files;
        const auto source =
            goal ? std::make_shared<SourceText>(goal_as_problem(*goal, files.problem.domain_name)) : nullptr;
        const auto conditions =
            goal ? read_goal(*source, files.domain, task_.objects) : std::vector<lifted::Condition>();
        const PrintedPlan added = steps ? steps(task_.domain, task_.objects) : PrintedPlan();

        const Layout before(task_);
        append_steps(task_, added, inner_spans_of(added, before.step_count, files.domain));
        grounder_.ground_steps(before.step_count);
        if (goal) {
            checkpoint_.drop_goal(task_);
            task_.goal = grounder_.ground_conjuncts(conditions, *source);
            reader_.new_goal = source;
            reader_.is_counter = find_counters(files.domain, files.problem.constraints, conditions);
            task_.reader = std::make_shared<PddlReader>(reader_);
        }
        complete();
        notice_short_steps(task_, before.inner_count);
    }

    void refuse_if_quantified(const SourceText& text, const Object& object) const {
        for (const TypeId type : task_.quantified_types) {
            if (is_instance(task_.domain, object, {type})) {
                throw InputError(printable(
                    fmt::format("{}: cannot add '{}': a 'forall' or 'exists' that is in use ranges over the type {}",
                                text.name(), object.name, task_.domain.types[type].name)));
            }
        }
    }

    void complete() {
        grounder_.complete_variables(reader_.is_counter);
        accesses_.update();
        bounds_.update();
    }

    Task& task_;
    PddlReader reader_;
    PddlReader committed_reader_;
    Grounder grounder_;
    AccessUpdater accesses_;
    FlowingBounds bounds_;
    Checkpoint checkpoint_;
};

std::unique_ptr<Appender> PddlReader::appender_for(Task& task) const {
    return std::make_unique<PddlAppender>(task, *this);
}

}  // namespace

Task read_task(const SourceText& domain, const SourceText& problem, const SourceText& plan, Sensed sensed) {
    return read_task(domain, problem, std::bind_front(read_plan, std::cref(plan)), sensed);
}

Task read_task(const SourceText& domain, const SourceText& problem, const PlanSource& plan, Sensed sensed) {
    const auto files = std::make_shared<ParsedFiles>(ParsedFiles{domain, problem, read_domain(domain)});
    Problem& parsed = files->problem = read_problem(problem, files->domain);
    require_declared_constants(files->domain, parsed, domain);
    files->object_count = parsed.objects.size();
    const auto reader = std::make_shared<PddlReader>();
    reader->files = files;
    reader->is_counter = find_counters(files->domain, parsed.constraints, parsed.goal);

    Task task{
        .reader = reader, .domain = static_cast<const Signature&>(files->domain), .objects = std::move(parsed.objects)};
    task.domain.problem_name = parsed.name;
    task.plan = plan(task.domain, task.objects);
    task.notices = list_notices(*files, task.plan);
    task.is_built_in.resize(task.domain.predicates.size());
    files->is_static = static_predicates(files->domain, parsed, sensed);

    Grounder grounder(task, *files);
    grounder.ground_problem();
    grounder.complete_variables(reader->is_counter);
    parsed = {.domain_name = std::move(parsed.domain_name), .constraints = std::move(parsed.constraints)};
    list_accesses(task);
    notice_short_steps(task, 0);
    if (task.has_flows()) {
        FlowingBounds(task).update();
    }
    return task;
}

}  // namespace leeway::pddl
