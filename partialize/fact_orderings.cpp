#include "leeway/partialize/fact_orderings.h"

#include <algorithm>

#include "leeway/partialize/fact_history.h"

namespace leeway::partialize {
namespace {

using pddl::Variable;
using Role = FactTouch::Role;

class RunOrderer {
public:
    explicit RunOrderer(OrderingBuilder& builder) : builder_(builder) {}

    void order(Variable fact, bool initial_value, std::span<const FactTouch> touches) {
        fact_ = fact;
        value_ = initial_value;
        supporter_ = EventId();
        previous_run_.clear();
        for (const FactTouch& touch : touches) {
            if (touch.is_write()) {
                take_write(touch);
            } else if (touch.value == value_) {  // Only the invariant of a momentary step may be false.
                take_read(touch);
            }
        }
        close_run();
    }

private:
    void take_write(const FactTouch& touch) {
        if (touch.value != value_) {
            close_run();
            value_ = touch.value;
            supporter_ = touch.event;
        }
        writers_.push_back({touch.event});
        run_.push_back({touch.event});
    }

    void take_read(const FactTouch& touch) {
        const bool is_momentary = touch.role == Role::closes && builder_.is_momentary(pddl::step_of(touch.event));
        if (supporter_.valid() && (touch.role != Role::closes || is_momentary)) {
            // A momentary step has no inside on paper, but it has one on a robot.
            const EventId needer = is_momentary ? pddl::start_of(pddl::step_of(touch.event)) : touch.event;
            builder_.order({supporter_of(needer)}, {needer, touch.role != Role::needs},
                           {Reason::Kind::causal_link, fact_});
        }
        if (touch.role != Role::opens) {
            run_.push_back({touch.event, touch.role == Role::closes});
        }
    }

    // Any writer of the run will do.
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
    EventId supporter_;  // Invalid while the initial state is.
    std::vector<EventRole> previous_run_;
    std::vector<EventRole> run_;
    std::vector<EventRole> writers_;
};

}  // namespace

void order_facts(const pddl::Task& task, const pddl::Timeline& timeline, const Protection& protection,
                 OrderingBuilder& builder) {
    const FactHistory touches = record_facts(task, timeline, protection, builder);
    RunOrderer orderer(builder);
    for (const Variable fact : touches.ids()) {
        orderer.order(fact, task.initial_values[fact] != 0, touches[fact]);
    }
}

}  // namespace leeway::partialize
