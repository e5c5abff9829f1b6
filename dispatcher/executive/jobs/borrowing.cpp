#include "leeway/dispatcher/executive/jobs/borrowing.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "leeway/model/transition_model.h"

namespace leeway::dispatcher {
namespace {

// Returns the variables with a change that may come out otherwise at another time, or that readings cannot undo.
std::set<Variable> find_irregular(const model::Task& task) {
    std::set<Variable> irregular;
    for (const model::StepId step : task.steps()) {
        task.for_each_effect(step, [&](const model::Effect& effect) {
            const bool is_shift = effect.change == model::Change::increase || effect.change == model::Change::decrease;
            if (effect.when.kind != model::Condition::Kind::always || task.is_flowing[effect.target] ||
                (model::is_numeric(effect.change) && (!is_shift || task.reads_duration(effect)))) {
                irregular.insert(effect.target);
            }
        });
    }
    return irregular;
}

// Returns the objects that every step names. That is stricter than `agent_of`: what names a place that most steps of
// two robots happen to name must not be taken for the job's own.
std::vector<model::ObjectId> find_sole_agents(const model::Task& task) {
    std::vector<model::ObjectId> agents;
    for (const model::StepId step : task.steps()) {
        const std::span<const model::ObjectId> named = task.plan.arguments[step];
        if (step.index() == 0) {
            agents.assign(named.begin(), named.end());
        }
        std::erase_if(agents, [&](model::ObjectId object) { return std::ranges::count(named, object) == 0; });
    }
    return agents;
}

class LoanFinder {
public:
    LoanFinder(const model::Task& task, const model::Timeline& timeline)
        : task_(task),
          timeline_(timeline),
          model_(task, timeline.durations),
          others_(find_irregular(task)),
          agents_(find_sole_agents(task)) {}

    Borrowing run(std::span<const model::Condition> invariant) && {
        std::map<std::size_t, std::size_t>
            pauses;  // After which happening that many steps have ended, and no other runs.
        std::size_t ended = 0;
        std::size_t past_last_begun = 0;
        for (const model::HappeningId happening : timeline_.happenings.ids()) {
            play(happening);
            for (const EventId event : timeline_.happenings[happening]) {
                past_last_begun = std::max(past_last_begun, model::step_of(event).index() + 1);
                ended += task_.is_end(event) ? 1U : 0U;
            }
            if (ended == past_last_begun && !model_.state().first_unmet(invariant, Time())) {
                pauses[happening.index()] = ended;
            }
        }

        Borrowing borrowing;
        for (const auto& [variable, taken] : open_) {
            others_.insert(variable);
        }
        for (const Stretch& stretch : closed_) {
            if (unheld_.contains(stretch.loan.resource)) {
                continue;
            }
            pauses.erase(pauses.lower_bound(stretch.from), pauses.lower_bound(stretch.to));
            if (!others_.contains(stretch.loan.resource)) {
                add_loan(stretch.loan, borrowing.loans);
            }
        }
        std::ranges::stable_sort(borrowing.loans, {}, &Loan::first);
        for (const auto& [happening, count] : pauses) {
            borrowing.safe_ends.push_back(count);
        }
        if (borrowing.safe_ends.empty() || borrowing.safe_ends.back() != task_.step_count()) {
            borrowing.safe_ends.push_back(task_.step_count());
        }
        return borrowing;
    }

private:
    struct Stretch {
        Loan loan;
        std::size_t from = 0;  // The happenings in which the resource is taken and given back.
        std::size_t to = 0;
    };

    bool names_agent(Variable variable) const {
        return std::ranges::find_first_of(task_.variables.objects(variable), agents_) !=
               task_.variables.objects(variable).end();
    }

    // An agent that trades one fact for another of the same predicate, as (at ada hall) for (at ada stacks), has moved.
    // It holds nothing by that, even if it comes back.
    void note_move_to(Variable fact) {
        for (const auto& [left, stretch] : open_) {
            if (task_.variables.symbol(left) == task_.variables.symbol(fact) && !unheld_.contains(left) &&
                names_agent(left) && names_agent(fact)) {
                unheld_.insert(left);
            }
        }
    }

    // An agent does not hold its battery either, which is drained and later set to full.
    void note_drained_levels() {
        for (const auto& [level, stretch] : open_) {
            if (task_.variables.is_fluent(level) && others_.contains(level) && !unheld_.contains(level) &&
                model_.state()[level] < stretch.loan.value && names_agent(level)) {
                unheld_.insert(level);
            }
        }
    }

    // What belongs to the job's own agent is kept from its first use to its last, so that it does one job at a time.
    void add_loan(const Loan& loan, std::vector<Loan>& loans) const {
        const auto earlier = std::ranges::find(loans, loan.resource, &Loan::resource);
        if (earlier != loans.end() && names_agent(loan.resource)) {
            earlier->last = loan.last;
        } else {
            loans.push_back(loan);
        }
    }

    void play(model::HappeningId happening) {
        const std::span<const EventId> events = timeline_.happenings[happening];
        for (const EventId event : events) {
            for (const model::Access& access : task_.accesses[event]) {
                note_access(model::step_of(event), access, happening.index());
            }
        }
        model_.advance_to(timeline_.times[happening]);
        model_.apply(events);
        model_.commit();
        note_drained_levels();
        std::erase_if(open_, [&](auto& entry) {
            const Variable resource = entry.first;
            const bool is_back =
                std::abs(model_.state()[resource] - task_.initial_values[resource]) < model::numeric_noise;
            if (is_back) {
                closed_.push_back({entry.second.loan, entry.second.from, happening.index()});
            }
            return is_back;
        });
    }

    void note_access(model::StepId step, const model::Access& access, std::size_t happening) {
        if (const auto held = open_.find(access.variable); held != open_.end()) {
            held->second.loan.last = step;
        } else if (access.uses.has(model::Use::read) && access.uses.writes()) {
            open_[access.variable] = {{access.variable, step, step, task_.initial_values[access.variable]}, happening};
        } else {
            others_.insert(access.variable);
            if (access.uses.writes() && !task_.variables.is_fluent(access.variable)) {
                note_move_to(access.variable);
            }
        }
    }

    const model::Task& task_;
    const model::Timeline& timeline_;
    model::TransitionModel model_;
    std::set<Variable> others_;  // The variables that are not only borrowed.
    std::vector<model::ObjectId> agents_;
    std::set<Variable> unheld_;  // Those that come back to their old values, but are not held meanwhile.
    std::map<Variable, Stretch> open_;
    std::vector<Stretch> closed_;
};

}  // namespace

Borrowing find_borrowing(const model::Task& task, const model::Timeline& timeline,
                         std::span<const model::Condition> invariant) {
    return LoanFinder(task, timeline).run(invariant);
}

}  // namespace leeway::dispatcher
