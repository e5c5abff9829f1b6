#include <algorithm>

#include "leeway/partialize/fact_history.h"
#include "leeway/partialize/needed_orderings.h"

namespace leeway::partialize {
namespace {

using model::Variable;
using Role = FactAccess::Role;

class RunOrderer {
public:
    explicit RunOrderer(OrderingBuilder& builder) : builder_(builder) {}

    void order(Variable fact, bool initial_value, std::span<const FactAccess> accesses) {
        fact_ = fact;
        value_ = initial_value;
        supporter_ = EventId();
        previous_run_.clear();
        for (const FactAccess& access : accesses) {
            if (access.is_write()) {
                take_write(access);
            } else if (access.value == value_) {  // Only the invariant of a momentary step may be false.
                take_read(access);
            }
        }
        close_run();
    }

private:
    void take_write(const FactAccess& access) {
        if (access.value != value_) {
            close_run();
            value_ = access.value;
            supporter_ = access.event;
        }
        writers_.push_back({access.event});
        run_.push_back({access.event});
    }

    void take_read(const FactAccess& access) {
        const bool is_momentary = access.role == Role::closes && builder_.is_momentary(model::step_of(access.event));
        if (supporter_.valid() && (access.role != Role::closes || is_momentary)) {
            // A momentary step takes no time in the plan, but it does on a robot, so support its start.
            const EventId needer = is_momentary ? model::start_of(model::step_of(access.event)) : access.event;
            builder_.order({supporter_of(needer)}, {needer, access.role != Role::needs},
                           {Reason::Kind::causal_link, fact_});
        }
        if (access.role != Role::opens) {
            run_.push_back({access.event, access.role == Role::closes});
        }
    }

    // Returns a writer that the guide puts before `needer`, or else the run's first. Any writer of the run is valid.
    EventId supporter_of(EventId needer) const {
        const auto is_guided = [&](EventRole writer) { return builder_.is_guided(writer.event, needer); };
        const auto guided = builder_.has_guide() ? std::ranges::find_if(writers_, is_guided) : writers_.end();
        return guided == writers_.end() ? supporter_ : guided->event;
    }

    // The readers of a run follow its supporter, so only its writers need ordering after the run before.
    void close_run() {
        builder_.order_all(previous_run_, writers_, {Reason::Kind::threat, fact_});
        std::swap(previous_run_, run_);
        run_.clear();
        writers_.clear();
    }

    OrderingBuilder& builder_;
    Variable fact_;
    bool value_ = false;
    EventId supporter_;  // Invalid while the initial state is the supporter.
    std::vector<EventRole> previous_run_;
    std::vector<EventRole> run_;
    std::vector<EventRole> writers_;
};

}  // namespace

void order_facts(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                 OrderingBuilder& builder) {
    const FactHistory accesses = record_facts(task, timeline, protection, builder);
    RunOrderer orderer(builder);
    for (const Variable fact : accesses.ids()) {
        orderer.order(fact, task.initial_values[fact] != 0, accesses[fact]);
    }
}

}  // namespace leeway::partialize
