#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "leeway/dispatcher/core/alarms.h"
#include "leeway/dispatcher/core/forecast.h"

namespace leeway::dispatcher {

// Looks ahead from the moment that the world departs from the plan: by news, a failure, or a real duration that feeds
// an effect. It warns of the conditions that are going to fail, and keeps in the network the orderings and durations
// that the new values call for. Only the subjects concerned are looked at, and only as far as the departure reaches.
class Foresight {
public:
    Foresight(const pddl::Task& task, const Guards& guards, Monitor& monitor, RunNetwork& network,
              const RunRecord& record, Alarms& alarms);

    // Saves the first news a pass over the plan.
    void prepare();
    void on_news(pddl::Variable variable);
    void on_applied(EventId event);
    // The step's duration is not what it was taken to be.
    void on_duration(StepId step);
    // The step has failed, or is pending again.
    void on_setback(StepId step);

    // Acts on all of those. Appends the steps that may now be free, or due at another time.
    void review(Time now, std::vector<StepId>& affected);

    // Why the step must not be released; null if there is no reason.
    const Shortfall* obstacle_to(StepId step) const;
    const std::set<pddl::Variable>& reported() const { return reported_; }
    bool has_had_news(pddl::Variable variable) const { return reported_.contains(variable); }

private:
    struct Outlook {
        TouchOrder order;
        std::size_t first_unapplied = 0;
        bool has_fixed_input_changed = false;  // Then no assignment ends the departure.
        Forecast forecast;

        bool is_troubled() const {
            return forecast.is_partial || !forecast.shortfalls.empty() || !forecast.orderings.empty();
        }
    };

    Outlook& outlook_of(Subject subject);
    std::vector<Touch> gather_touches(Subject subject, std::size_t limit);
    void look_ahead(Subject subject, std::size_t limit, Time now, std::vector<StepId>& affected);
    void change_orderings(const Forecast& old, Forecast& fresh, std::vector<StepId>& affected);
    void change_shortfalls(Subject subject, const Forecast& old, const Forecast& fresh, std::vector<StepId>& affected);
    void change_duration(StepId step, Time duration, std::vector<StepId>& affected);

    const pddl::Task* task_;
    const Guards* guards_;
    Monitor* monitor_;
    RunNetwork* network_;
    const RunRecord* record_;
    Alarms* alarms_;
    std::optional<Subjects> subjects_;
    std::map<Subject, Outlook> outlooks_;
    std::map<Subject, std::size_t> due_;  // With the number of touches to look at.
    std::set<std::pair<StepId, Subject>> obstacles_;
    std::set<pddl::Variable> reported_;
    std::vector<Involvement> pending_;
};

}  // namespace leeway::dispatcher
