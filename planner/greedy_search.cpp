#include "leeway/planner/greedy_search.h"

#include <algorithm>
#include <array>
#include <map>
#include <tuple>

#include "leeway/planner/search_tree.h"
#include "leeway/support/min_heap.h"

namespace leeway::planner {
namespace {

// Applies as much of the relaxed plan as it can. Where no step fits, one is replaced by another with the same use.
class Lookahead {
public:
    Lookahead(PlanPrefix& prefix, const RelaxedPlan& heuristic)
        : prefix_(prefix), heuristic_(heuristic), task_(heuristic.task()), literal_of_(task_.atom_count) {
        for (const RelaxedTask::Literal& literal : task_.literals) {
            literal_of_[literal.atom] = prefix.task().timed_values[literal.fact].empty() ? &literal : nullptr;
        }
    }

    void run() {
        left_ = heuristic_.steps();
        for (bool has_moved = true; has_moved && !left_.empty();) {
            has_moved = false;
            for (RelaxedPlan::Use& use : left_) {
                for (; use.count > 0 && push(use.rule); --use.count) {
                    has_moved = true;
                }
            }
            for (auto use = left_.begin(); !has_moved && use != left_.end(); ++use) {
                has_moved = replace(use->rule);
                use->count = has_moved ? 0 : use->count;
            }
            std::erase_if(left_, [](const RelaxedPlan::Use& use) { return use.count <= 0; });
        }
    }

private:
    bool may_hold(Atom atom) const {
        const RelaxedTask::Literal* literal = literal_of_[atom];
        return literal == nullptr || prefix_.state().is_true(literal->fact) == literal->value;
    }

    bool push(RuleId rule) {
        prefix_.budget().charge(2);
        return task_.rules[rule].step.valid() &&
               std::ranges::all_of(task_.conditions[rule], [this](Atom atom) { return may_hold(atom); }) &&
               prefix_.push({task_.rules[rule].step});
    }

    bool replace(RuleId rule) {
        return std::ranges::any_of(task_.effects[rule], [this](Atom atom) {
            return heuristic_.is_subgoal(atom) && !may_hold(atom) &&
                   std::ranges::any_of(task_.achievers[atom], [this](RuleId other) { return push(other); });
        });
    }

    PlanPrefix& prefix_;
    const RelaxedPlan& heuristic_;
    const RelaxedTask& task_;
    IdVector<Atom, const RelaxedTask::Literal*> literal_of_;
    std::vector<RelaxedPlan::Use> left_;
};

class GreedySearch {
public:
    GreedySearch(PlanPrefix& prefix, RelaxedPlan& heuristic, const Strategy& strategy, PortableRandom& random,
                 const Acceptor& accept)
        : prefix_(prefix),
          heuristic_(heuristic),
          strategy_(strategy),
          random_(random),
          accept_(accept),
          tree_(prefix),
          lookahead_(prefix, heuristic),
          minds_time_(!prefix.task().timed.empty() || heuristic.task().has_deadlines) {}

    SearchEnd run() {
        const Budget& budget = prefix_.budget();
        const Work began = budget.spent();
        for (bool is_found = examine(); !is_found;) {
            Queue* queue = next_queue();
            if (queue == nullptr) {
                return SearchEnd::exhausted;
            }
            if (budget.spent() - began > strategy_.max_work || 2 * bytes() > budget.limits().max_search_bytes) {
                return SearchEnd::gave_up;
            }
            const std::uint32_t id = std::get<2>(queue->entries.top());
            Expansion& expansion = expansions_[id];
            if (expansion.next >= (queue->is_for_helpful ? expansion.helpful_end : expansion.end)) {
                queue->entries.pop();
                continue;
            }
            ++queue->turns;
            tree_.move_to(expansion.node);
            const StepId step = successors_[expansion.next];
            const bool is_other_way = expansion.is_other_way;
            expansion.is_other_way = !is_other_way && prefix_.has_other_way(step);
            expansion.next += expansion.is_other_way ? 0 : 1;
            is_found = prefix_.push({step, is_other_way}) && examine();
        }
        return SearchEnd::found;
    }

private:
    // A state whose successors are tried one by one. They are a range of `successors_`, with the helpful ones first.
    struct Expansion {
        NodeId node;
        std::uint32_t next = 0;
        std::uint32_t helpful_end = 0;
        std::uint32_t end = 0;
        bool is_other_way = false;  // Whether the next one has been tried in its first way.
    };

    struct Queue {
        bool is_for_helpful = false;
        std::int64_t turns = 0;
        MinHeap<std::tuple<bool, float, std::uint32_t>>
            entries;  // Whether it is not novel, the estimate, the expansion.
    };

    std::size_t bytes() const {
        constexpr std::size_t bytes_per_expansion = sizeof(Expansion) + 48;
        return prefix_.bytes() + tree_.bytes() + (successors_.size() * sizeof(StepId)) +
               (expansions_.size() * bytes_per_expansion) + (seen_.size() * heuristic_.task().atom_count / 8);
    }

    Queue* next_queue() {
        Queue* next = nullptr;
        for (Queue& queue : queues_) {
            next = !queue.entries.empty() && (next == nullptr || queue.turns < next->turns) ? &queue : next;
        }
        return next;
    }

    // Takes in the prefix's state, and then those that looking ahead leads to. Returns whether a plan is found.
    bool examine() {
        for (float before = never;;) {
            if (prefix_.makespan() > strategy_.max_makespan ||
                !(strategy_.tells_times_apart ? tree_.visit(0, prefix_.key_of_times())
                                              : tree_.visit(minds_time_ ? prefix_.makespan().units() : 0))) {
                return false;
            }
            if (prefix_.reaches_goal() && (!accept_ || accept_(prefix_.steps()))) {
                return true;
            }
            if (!heuristic_.compute(prefix_)) {
                return false;
            }
            const float estimate = expand(tree_.add());
            if (!strategy_.looks_ahead || estimate >= std::exchange(before, estimate)) {
                return false;
            }
            const std::size_t size = prefix_.size();
            if (lookahead_.run(); prefix_.size() < size + 2) {
                return false;
            }
        }
    }

    float estimate() const {
        const double unit = heuristic_.task().mean_duration;
        const Preference& preference = strategy_.preference;
        const double end = std::max(prefix_.makespan().units(), heuristic_.end_time());
        return static_cast<float>(
            (preference.step * heuristic_.step_count()) +
            (((preference.duration * heuristic_.total_duration()) + (strategy_.haste * end)) / unit));
    }

    bool is_novel() {
        IdVector<Atom, bool>& seen = seen_[heuristic_.step_count()];
        seen.resize(heuristic_.task().atom_count);
        bool has_new_atom = false;
        for (const Atom atom : heuristic_.true_atoms()) {
            has_new_atom = has_new_atom || !seen[atom];
            seen[atom] = true;
        }
        return has_new_atom;
    }

    float expand(NodeId node) {
        constexpr std::int64_t boost = 1000;
        const RelaxedTask& task = heuristic_.task();
        const auto size = [this] { return static_cast<std::uint32_t>(successors_.size()); };
        Expansion expansion{node, size()};
        for (const RelaxedPlan::Use& use : heuristic_.steps()) {
            if (heuristic_.is_applicable(use.rule)) {
                successors_.push_back(task.rules[use.rule].step);
            }
        }
        expansion.helpful_end = size();
        for (const RuleId rule : heuristic_.applicable()) {
            successors_.push_back(task.rules[rule].step);
            std::swap(successors_.back(),
                      successors_[expansion.helpful_end + random_.below(size() - expansion.helpful_end)]);
        }
        expansion.end = size();
        prefix_.budget().charge(50 + (2 * heuristic_.applicable().size()) + heuristic_.true_atoms().size());

        const float value = estimate();
        const bool is_old = !is_novel();
        const auto id = static_cast<std::uint32_t>(expansions_.size());
        expansions_.push_back(expansion);
        for (std::size_t at = 0; at < queues_.size(); ++at) {
            Queue& queue = queues_.at(at);
            queue.entries.emplace(at % 2 == 1 && is_old,
                                  at + 1 < queues_.size() ? value : static_cast<float>(prefix_.size()), id);
            queue.turns -= queue.is_for_helpful && value < best_ ? boost : 0;
        }
        best_ = std::min(best_, value);
        return value;
    }

    PlanPrefix& prefix_;
    RelaxedPlan& heuristic_;
    const Strategy& strategy_;
    PortableRandom& random_;
    const Acceptor& accept_;
    SearchTree tree_;
    Lookahead lookahead_;
    bool minds_time_;  // Whether a state is searched again when it is reached sooner.

    std::vector<Expansion> expansions_;
    std::vector<StepId> successors_;
    // Every second queue puts novel states first. The last is breadth-first, for where the estimates mislead.
    std::array<Queue, 5> queues_{{{true}, {true}, {}, {}, {}}};
    std::map<double, IdVector<Atom, bool>> seen_;  // By the number of steps in the relaxed plan.
    float best_ = never;
};

}  // namespace

SearchEnd search_greedily(PlanPrefix& prefix, RelaxedPlan& heuristic, const Strategy& strategy, PortableRandom& random,
                          const Acceptor& accept) {
    heuristic.prefer(strategy.preference, random);
    prefix.budget().charge(heuristic.task().rules.size() + heuristic.task().atom_count);
    return GreedySearch(prefix, heuristic, strategy, random, accept).run();
}

}  // namespace leeway::planner
