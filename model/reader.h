#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/model/growth.h"
#include "leeway/model/remainder.h"
#include "leeway/model/schedule.h"
#include "leeway/model/task.h"
#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"

namespace leeway::model {

// A function that supplies a plan's steps, once the names that they may use are known.
using PlanSource = std::function<PrintedPlan(const Signature&, const Objects&)>;

// Follows `Reader::list_reachable_steps`. Each function may throw, to end the listing.
struct StepListener {
    std::function<void(ActionId, std::span<const ObjectId>)> on_step;
    std::function<void(std::size_t)> on_work;   // Gets the number of bindings that have just been tried.
    std::function<void(std::size_t)> on_facts;  // Gets the number of facts so far, where a quantifier adds them.
};

// Adds to one task in place, and grounds only what is new. Nothing else may change or move the task meanwhile.
// What is added after a commit is one transaction. Any InputError rolls it back before it reaches the caller. The
// destructor leaves the task as it stands.
class Appender {
public:
    virtual ~Appender() = default;

    // Adds objects, with the facts and levels that they begin with. See `Reader::objects_text`. Refuses
    // whatever would change the meaning of what is ground already. Values that are about none of the new objects are
    // returned, and not set.
    virtual Values add_objects(const SourceText& text) = 0;
    // Grounds a condition, such as a job's goal, and returns its conjuncts.
    virtual std::vector<Condition> add_condition(const std::string& text) = 0;
    // Grounds a fact or fluent, unless the task has it.
    virtual void add_variable(GroundSymbol symbol, std::span<const ObjectId> arguments) = 0;
    // Adds the steps from `steps`, if that is set, and replaces the goal, if one is given. If the steps fit into the
    // spare ids and have no inner spans, nothing moves, and the cost follows the steps and `relisted`. Otherwise the
    // timed literals move up, and so do the inner spans if the steps do not fit.
    virtual Renumbering add_steps(const PlanSource& steps, const std::optional<std::string>& goal) = 0;

    virtual void commit() = 0;
    // Leaves the task and the appender as at the last commit, at the cost of what is undone.
    virtual void roll_back() = 0;

    // Returns the committed variables that the uncommitted steps are the first to change, in ascending order.
    virtual std::vector<Variable> newly_changed() const = 0;
    // Returns the committed events whose `accesses` have grown for that reason, by their present ids, ascending.
    virtual std::vector<EventId> relisted() const = 0;
};

// What a run needs from its task's file format in order to take a new plan. A reader never changes, so threads share
// it. Its functions throw InputError for bad input.
class Reader {
public:
    virtual ~Reader() = default;

    virtual PrintedPlan read_steps(const SourceText& plan, const Signature& domain, const Objects& objects) const = 0;

    // Returns the text for `Appender::add_objects` that declares these objects and initial values.
    virtual std::string objects_text(const std::string& objects, const std::string& init) const = 0;

    // Lists, once each, all steps that a plan from the task's initial state could contain, and perhaps others.
    // Returns the basic facts that are true at first, or that those steps or a timed literal can add.
    virtual Variables list_reachable_steps(const Task& task, const StepListener& listener) const = 0;

    // Returns an appender for a task that has this reader. That takes a pass over the plan, so keep it for later.
    virtual std::unique_ptr<Appender> appender_for(Task& task) const = 0;
    // Writes a problem for a planner. Its time 0 is `now`, and its initial state is the remainder's, plus
    // `other_facts`. The steps `under_way` end as `schedule` says.
    virtual std::string write_problem(const Task& remainder, const Schedule& schedule,
                                      std::span<const StepId> under_way, Time now,
                                      std::span<const std::string> other_facts) const = 0;

    // Returns the domain that a planner needs with such a problem.
    virtual const SourceText& domain_text() const = 0;
};

// Throws InputError if the task has no reader.
inline const Reader& reader_of(const Task& task) {
    if (task.reader == nullptr) {
        throw InputError("this run cannot take a new plan or goal: its plan came without a domain of actions");
    }
    return *task.reader;
}

// Returns a copy of the task after `Appender::add_steps`. Throws InputError.
inline Task extend_task(const Task& earlier, const PlanSource& added, const std::optional<std::string>& goal) {
    Task task = earlier;
    reader_of(earlier).appender_for(task)->add_steps(added, goal);
    return task;
}

}  // namespace leeway::model
