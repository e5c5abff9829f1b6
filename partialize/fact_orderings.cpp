#include "leeway/partialize/fact_orderings.h"

namespace leeway::partialize {
namespace {

using pddl::Variable;

// In the order in which they count within a happening.
enum class Role : std::uint8_t { closes, needs, removes, adds, opens };

struct Touch {
    EventId event;
    Role role = Role::needs;
    bool value = false;
};

class TouchLister {
public:
    TouchLister(const pddl::Task& task, const Protection& protection, const OrderingBuilder& builder)
        : task_(task), protection_(protection), builder_(builder) {}

    template <class Emit>
    void list(std::span<const EventId> happening, const Emit& emit) const {
        for (const Role role : {Role::closes, Role::needs, Role::removes, Role::adds, Role::opens}) {
            for (const EventId event : happening) {
                if (role == Role::removes || role == Role::adds) {
                    list_effects(event, role, emit);
                } else if (has_role(event, role)) {
                    const bool is_point = role == Role::needs;
                    list_conditions(is_point ? task_.conditions[event] : task_.invariants[pddl::step_of(event)],
                                    {event, role}, emit);
                    list_conditions((is_point ? protection_.at(event) : protection_.around(event)).conditions,
                                    {event, role}, emit);
                }
            }
        }
    }

private:
    bool has_role(EventId event, Role role) const {
        if (role == Role::opens) {
            return task_.is_start(event) && !builder_.is_momentary(pddl::step_of(event));
        }
        return role == Role::needs || task_.is_end(event);
    }

    template <class Emit>
    void list_conditions(std::span<const pddl::Condition> conditions, Touch touch, const Emit& emit) const {
        for (const pddl::Condition condition : conditions) {
            if (condition.is_literal() && task_.is_changed[condition.fact()]) {
                touch.value = condition.wanted();
                emit(condition.fact(), touch);
            }
        }
    }

    // An event that removes a fact and adds it again counts as both: that is how a domain asks for a lock.
    template <class Emit>
    void list_effects(EventId event, Role role, const Emit& emit) const {
        for (const pddl::Effect& effect : task_.effects[event]) {
            if (effect.change == (role == Role::adds ? pddl::Change::add : pddl::Change::remove) &&
                protection_.log().fires(effect)) {
                emit(effect.target, Touch{event, role, role == Role::adds});
            }
        }
    }

    const pddl::Task& task_;
    const Protection& protection_;
    const OrderingBuilder& builder_;
};

class RunOrderer {
public:
    explicit RunOrderer(OrderingBuilder& builder) : builder_(builder) {}

    void order(Variable fact, bool initial_value, std::span<const Touch> touches) {
        fact_ = fact;
        value_ = initial_value;
        supporter_ = EventId();
        previous_run_.clear();
        for (const Touch& touch : touches) {
            if (touch.role == Role::removes || touch.role == Role::adds) {
                take_write(touch);
            } else if (touch.value == value_) {  // Only the invariant of a momentary step may be false.
                take_read(touch);
            }
        }
        close_run();
    }

private:
    void take_write(const Touch& touch) {
        if (touch.value != value_) {
            close_run();
            value_ = touch.value;
            supporter_ = touch.event;
        }
        writers_.push_back({touch.event});
        run_.push_back({touch.event});
    }

    void take_read(const Touch& touch) {
        const bool is_momentary = touch.role == Role::closes && builder_.is_momentary(pddl::step_of(touch.event));
        if (supporter_.valid() && (touch.role != Role::closes || is_momentary)) {
            // A momentary step has no inside on paper, but it has one on a robot.
            const EventId needer = is_momentary ? pddl::start_of(pddl::step_of(touch.event)) : touch.event;
            builder_.order({supporter_}, {needer, touch.role != Role::needs}, {Reason::Kind::causal_link, fact_});
        }
        if (touch.role != Role::opens) {
            run_.push_back({touch.event, touch.role == Role::closes});
        }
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
    std::vector<Party> previous_run_;
    std::vector<Party> run_;
    std::vector<Party> writers_;
};

}  // namespace

void order_facts(const pddl::Task& task, const pddl::Timeline& timeline, const Protection& protection,
                 OrderingBuilder& builder) {
    const TouchLister lister(task, protection, builder);
    const auto touches = Rows<Variable, Touch>::grouped(task.variables.size(), [&](const auto& emit) {
        for (const pddl::HappeningId happening : timeline.happenings.ids()) {
            lister.list(timeline.happenings[happening], emit);
        }
    });
    RunOrderer orderer(builder);
    for (const Variable fact : touches.ids()) {
        orderer.order(fact, task.initial_values[fact] != 0, touches[fact]);
    }
}

}  // namespace leeway::partialize
