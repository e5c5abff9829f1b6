#pragma once

#include <deque>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "leeway/sim/environment.h"
#include "leeway/sim/recording.h"

namespace leeway::sim {

// An environment that replays a recording, for a what-if. A step's nth attempt behaves like its nth recorded one, with
// the same estimates and operator's commands. News, pauses and new plans come at their recorded times. News of a
// variable that steps change waits until the same steps have changed it, and is dropped if other steps have.
class RecordedEnvironment final : public Environment {
public:
    // A function that gives the duration of an attempt that is not in the recording.
    using TypicalDuration = std::function<Time(const model::Task&, const Order&)>;

    // The recording and the task must outlive this object. Recorded new plans fit only the recorded plan, so they are
    // replayed only if `takes_new_plans` is set.
    RecordedEnvironment(const Recording& recording, const model::Task& task, TypicalDuration typical,
                        bool takes_new_plans);

    std::optional<dispatcher::Input> take_order(const model::Task& task, const Order& order) override;
    std::optional<dispatcher::Input> take_cancel(Time /*now*/, AttemptId id) override {
        return dispatcher::Cancelled{id};
    }
    Time next_time() const override { return queue_.empty() ? Time::max() : queue_.begin()->first.first; }
    std::optional<dispatcher::Input> advance() override;
    bool has_news_ahead() const override;

    // Follows the run. It must be called for each input to the executive, as a simulation's Observer is.
    void observe(Time now, std::span<const dispatcher::Output> decisions, const model::Task& task);
    // Returns whether the incident has happened in this run too.
    bool has_repeated(Recording::IncidentId incident) const { return has_repeated_[incident]; }

private:
    struct Item {
        dispatcher::Input input;
        std::optional<Recording::IncidentId> incident;
        AttemptId attempt = 0;  // If not 0, the attempt with which the item becomes obsolete.
        WriteDigest writes;     // For news: the writes to its variable in the recorded run.
    };

    struct StepState {
        const Recording::Attempts* recorded = nullptr;
        AttemptId latest = 0;
    };

    struct OpenAttempt {
        StepId step;
        std::optional<Recording::IncidentId> unseen_end;  // Set if the recorded attempt was cut short.
    };

    // The order of items at one instant: controllers' reports on their attempts come first.
    enum class Rank : std::uint8_t { report, outside };

    void schedule(Time time, Item item);
    bool prepare_news(Item& item);
    bool is_obsolete(const Item& item) const;
    void add_writes(Time now, model::EventId event);

    const Recording* recording_;
    const model::Task* task_;
    TypicalDuration typical_;
    std::multimap<std::pair<Time, Rank>, Item> queue_;
    std::map<StepId, StepState> steps_;
    std::map<std::string, std::size_t> occurrences_;  // How many steps of each name have been released.
    std::map<AttemptId, OpenAttempt> open_;
    WriteDigests writes_;
    std::map<model::Variable, std::deque<Item>> early_news_;  // News that waits for steps to change its variable.
    std::vector<bool> has_repeated_;
    std::optional<Item> delivered_;  // The last item delivered, until the executive has answered it.
};

}  // namespace leeway::sim
