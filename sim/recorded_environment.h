#pragma once

#include <deque>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "leeway/sim/environment.h"
#include "leeway/sim/recording.h"

namespace leeway::sim {

// A world that does again what a recording says, for a what-if. A step's nth attempt goes as its nth recorded one did,
// with the estimates and operator's commands that it had. News, pauses and new plans come at their recorded times.
// News of a variable that steps change waits until the same steps have changed it, and is left out if others have.
class RecordedEnvironment final : public Environment {
public:
    // The duration of an attempt of which the recording has none.
    using TypicalDuration = std::function<Time(const pddl::Task&, const Order&)>;

    // The recording and the task must outlive it. New plans are for the recorded plan, and so need `takes_new_plans`.
    RecordedEnvironment(const Recording& recording, const pddl::Task& task, TypicalDuration typical,
                        bool takes_new_plans);

    std::optional<dispatcher::Input> take_order(const pddl::Task& task, const Order& order) override;
    std::optional<dispatcher::Input> take_cancel(Time now, AttemptId id) override;
    Time next_time() const override { return agenda_.empty() ? Time::max() : agenda_.begin()->first.first; }
    std::optional<dispatcher::Input> advance() override;
    bool has_news_ahead() const override;

    // Must see each input to the executive, as a simulation's Observer does.
    void observe(Time now, std::span<const dispatcher::Output> decisions, const pddl::Task& task);
    // Whether the incident has happened in this run too.
    bool has_repeated(Recording::IncidentId incident) const { return has_repeated_[incident]; }

private:
    struct Item {
        dispatcher::Input input;
        std::optional<Recording::IncidentId> incident;
        AttemptId attempt = 0;  // It lapses with this attempt, if there is one.
        WriteDigest writes;     // For news.
    };

    struct StepState {
        const Recording::Attempts* recorded = nullptr;
        AttemptId latest = 0;
    };

    struct OpenAttempt {
        StepId step;
        std::optional<Recording::IncidentId> unseen_end;  // If the recorded attempt was cut short.
    };

    // At one instant, what controllers report of their attempts comes first.
    enum class Rank : std::uint8_t { report, outside };

    void schedule(Time time, Item item);
    std::optional<dispatcher::Input> deliver_news(Item item);
    bool has_lapsed(const Item& item) const;
    void add_writes(Time now, pddl::EventId event);

    const Recording* recording_;
    const pddl::Task* task_;
    TypicalDuration typical_;
    std::multimap<std::pair<Time, Rank>, Item> agenda_;
    std::map<StepId, StepState> steps_;
    std::map<std::string, std::size_t> occurrences_;  // How many steps of each name have been released.
    std::map<AttemptId, OpenAttempt> open_;
    WriteDigests writes_;
    std::map<pddl::Variable, std::deque<Item>> early_news_;  // It waits for steps to change its variable.
    std::vector<bool> has_repeated_;
    std::optional<Item> delivered_;  // Until the executive has answered it.
};

}  // namespace leeway::sim
