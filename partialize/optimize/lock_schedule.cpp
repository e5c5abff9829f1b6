#include "leeway/partialize/optimize/lock_schedule.h"

#include <algorithm>
#include <numeric>

#include "leeway/partialize/ordering_index.h"
#include "leeway/support/min_heap.h"
#include "leeway/support/sorting.h"

namespace leeway::optimize {
namespace {

// Each pass follows one more backward arc. A path with more than this many counts as a cycle.
constexpr std::size_t max_passes = 40;
// A limit on re-queueing. If thousands of steps wait for one lock, each would be re-queued for every step before it.
constexpr std::size_t max_pops_per_vertex = 64;
// The cost of taking one vertex from the queue: a heap operation, and a pass over its entering arcs.
constexpr std::size_t visits_per_pop = 30;

// Returns whether the next candidate replaces the chosen one, so that all are equally likely (reservoir sampling).
bool takes_next(std::size_t& count, PortableRandom& random) {
    ++count;
    return count == 1 || random.below(count) == 0;
}

}  // namespace

LockSchedule::LockSchedule(const SolutionDecomposition& decomposition, const OrderedPlan& fixed,
                           const StepGraph::Paths& paths)
    : step_count_(decomposition.task.step_count()) {
    const StepGraph graph(decomposition.task, fixed, decomposition.request);
    for (const StepGraph::Vertex vertex : graph.vertices()) {
        order_.push_back(static_cast<Vertex>(vertex.index()));
        releases_.push_back(graph.release(vertex).ticks());
        durations_.push_back(graph.duration(vertex).ticks());
        spans_.push_back((graph.duration(vertex) + decomposition.gap_for(partialize::Spacing::apart)).ticks());
        if (graph.due(vertex) != Time::max()) {
            dues_.push_back({order_.back(), graph.due(vertex).ticks(), true});
        }
    }
    for (const auto& [step, time] : decomposition.request.deadlines) {
        dues_.push_back({static_cast<Vertex>(step.index()), time.ticks() - durations_[step.index()]});
    }
    const auto components =
        partialize::precedence_components(decomposition.task, decomposition.plan, partialize::Durations::ignored);
    std::ranges::sort(order_, {}, [&](Vertex vertex) {
        const Timepoint point = vertex < step_count_ ? model::start_of(StepId(vertex))
                                                     : Timepoint(fixed.origin.index() + 1 + vertex - step_count_);
        return std::tuple(paths.earliest[StepGraph::Vertex(vertex)], components.component_of[point], vertex);
    });
    positions_.resize(order_.size());
    for (std::uint32_t position = 0; position < order_.size(); ++position) {
        positions_[order_[position]] = position;
    }
    spans_.push_back(0);
    heads_.resize(order_.size() + 1, no_bound);
    tails_.resize(order_.size() + 1, no_bound);
    sinks_.resize(order_.size(), no_bound);
    is_dependant_.resize(order_.size() + 1);
    link_arcs(graph);
    list_holds(decomposition);
    visits_per_pass_ = graph.size() + graph.arcs().size() + holds_.size();
    std::ranges::transform(paths.earliest, heads_.begin(), &Time::ticks);
}

void LockSchedule::link_arcs(const StepGraph& graph) {
    const auto list = [&](bool is_forward, bool is_leaving) {
        return Rows<Index, Link>::grouped(graph.size(), [&](const auto& emit) {
            for (const auto& [from, to, length] : graph.arcs()) {
                if ((positions_[from.index()] < positions_[to.index()]) == is_forward) {
                    emit(Index((is_leaving ? from : to).index()),
                         Link{static_cast<Vertex>((is_leaving ? to : from).index()), length.ticks()});
                }
            }
        });
    };
    entering_ = list(true, false);
    leaving_ = list(true, true);
    entering_backward_ = list(false, false);
    std::vector<bool> is_due(graph.size());
    std::ranges::for_each(dues_, [&](const Due& due) { is_due[due.vertex] = true; });
    for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
        const auto ends_later = [&](const Link& link) {
            return link.other < step_count_ && link.length + durations_[link.other] >= durations_[vertex];
        };
        if (is_due[vertex] || (vertex < step_count_ && std::ranges::none_of(leaving_[Index(vertex)], ends_later))) {
            finals_.push_back(vertex);
        }
    }
}

void LockSchedule::list_holds(const SolutionDecomposition& decomposition) {
    first_hold_.resize(order_.size() + 1);
    for (const Lock& lock : decomposition.locks) {
        for (const StepId step : lock.holders) {
            holds_.push_back(
                {.vertex = static_cast<Vertex>(step.index()), .place = {static_cast<std::uint32_t>(queues_.size())}});
            ++first_hold_[step.index() + 1];
        }
        queues_.emplace_back();
    }
    stable_sort_by(holds_, &Hold::vertex);
    std::partial_sum(first_hold_.begin(), first_hold_.end(), first_hold_.begin());
}

LockSchedule::Ticks LockSchedule::latest_final(const std::vector<Ticks>& offsets, Ticks latest) const {
    for (const Vertex vertex : finals_) {
        latest = std::max(latest, heads_[vertex] + offsets[vertex]);
    }
    return latest;
}

double LockSchedule::sum_of_ends() const {
    double sum = 0;
    for (Vertex vertex = 0; vertex < step_count_; ++vertex) {
        sum += Time::from_ticks(heads_[vertex] + durations_[vertex]).units();
    }
    return sum;
}

void LockSchedule::aim_at(Ticks target, std::span<const Due> dues) {
    std::ranges::transform(durations_, sinks_.begin(), [&](Ticks duration) { return duration - target; });
    for (const Due& due : dues) {
        sinks_[due.vertex] = std::max(sinks_[due.vertex], -due.time);
    }
    update_tails(order_.size() - 1);
}

// Returns a random critical predecessor, or the sentinel if there is none. Sets `via` if the arc is a lock's.
LockSchedule::Vertex LockSchedule::find_critical_predecessor(Vertex vertex, PortableRandom& random,
                                                             const Hold*& via) const {
    Vertex found = sentinel();
    std::size_t count = 0;
    const auto consider = [&](Vertex other, Ticks length, const Hold* hold) {
        if (heads_[other] + length == heads_[vertex] && takes_next(count, random)) {
            found = other;
            via = hold;
        }
    };
    via = nullptr;
    for (const Link& link : entering_[Index(vertex)]) {
        consider(link.other, link.length, nullptr);
    }
    // To change the order on a lock gains nothing where a fixed arc demands the same.
    const Vertex by_fixed_arc = found;
    for (const Hold& hold : holds_of(vertex)) {
        if (hold.previous != by_fixed_arc) {
            consider(hold.previous, spans_[hold.previous], &hold);
        }
    }
    for (const Link& link : count == 0 ? entering_backward_[Index(vertex)] : std::span<const Link>()) {
        consider(link.other, link.length, nullptr);
    }
    return found;
}

void LockSchedule::find_blocks(PortableRandom& random, std::vector<Block>& blocks) const {
    blocks.clear();
    const Ticks most = excess();
    Vertex vertex = sentinel();
    std::size_t count = 0;
    for (const Vertex final : finals_) {
        vertex = heads_[final] + sinks_[final] == most && takes_next(count, random) ? final : vertex;
    }
    const Hold* via = nullptr;
    for (std::size_t length = 0; vertex != sentinel() && length < order_.size(); ++length) {
        const Hold* previous_via = via;
        vertex = find_critical_predecessor(vertex, random, via);
        if (via != nullptr && previous_via != nullptr && previous_via->place.lock == via->place.lock) {
            --blocks.back().first;
        } else if (via != nullptr) {
            blocks.push_back({via->place.lock, via->place.index - 1, via->place.index});
        }
    }
}

// Takes the vertices in a topological order of the fixed arcs, least key first. Keys may rise while queued.
template <class Key, class Take>
bool LockSchedule::arrange_by(const Key& key, const Take& take) {
    std::vector<std::size_t> waiting(order_.size());
    MinHeap<std::pair<double, Vertex>> ready;
    for (Vertex vertex = 0; vertex < order_.size(); ++vertex) {
        waiting[vertex] = entering_[Index(vertex)].size();
        if (waiting[vertex] == 0) {
            ready.emplace(key(vertex), vertex);
        }
    }
    std::ranges::for_each(queues_, [](auto& queue) { queue.clear(); });
    std::size_t pops_left = max_pops_per_vertex * order_.size();
    for (std::uint32_t position = 0; !ready.empty();) {
        const auto [known_key, vertex] = ready.top();
        ready.pop();
        visits_ += visits_per_pop + (2 * entering_[Index(vertex)].size());
        if (pops_left > 0 && key(vertex) > known_key) {
            --pops_left;
            ready.emplace(key(vertex), vertex);
            continue;
        }
        take(vertex);
        order_[position] = vertex;
        positions_[vertex] = position++;
        for (std::uint32_t hold = first_hold_[vertex]; hold < first_hold_[vertex + 1]; ++hold) {
            queues_[holds_[hold].place.lock].push_back(hold);
        }
        for (const Link& link : leaving_[Index(vertex)]) {
            if (--waiting[link.other] == 0) {
                ready.emplace(key(link.other), link.other);
            }
        }
    }
    for (std::uint32_t lock = 0; lock < queues_.size(); ++lock) {
        for (std::size_t index = 0; index < queues_[lock].size(); ++index) {
            relink(lock, index);
        }
    }
    update_tails(order_.size() - 1);
    return update_heads(0);
}

bool LockSchedule::arrange(std::span<const double> priorities) {
    return arrange_by([&](Vertex vertex) { return priorities[vertex]; }, [](Vertex /*vertex*/) {});
}

bool LockSchedule::arrange_greedily(PortableRandom& random, double randomness) {
    std::vector<double> work_left(order_.size());
    for (std::size_t position = order_.size(); position-- > 0;) {
        const Vertex vertex = order_[position];
        work_left[vertex] = static_cast<double>(durations_[vertex]);
        for (const Link& link : leaving_[Index(vertex)]) {
            work_left[vertex] = std::max(work_left[vertex], static_cast<double>(link.length) + work_left[link.other]);
        }
    }
    const double most_work = std::ranges::max(work_left) + 1;
    const double mean_span = std::accumulate(spans_.begin(), spans_.end(), 0.0) / static_cast<double>(order_.size());
    for (double& each : work_left) {
        each = each / most_work * (1 + (mean_span * random.between(0, randomness)));
    }
    std::vector<Ticks> free_from(queues_.size());
    const auto start_of = [&](Vertex vertex) {
        Ticks start = releases_[vertex];
        for (const Link& link : entering_[Index(vertex)]) {
            start = std::max(start, heads_[link.other] + link.length);
        }
        for (const Hold& hold : holds_of(vertex)) {
            start = std::max(start, free_from[hold.place.lock]);
        }
        return start;
    };
    const auto take = [&](Vertex vertex) {
        heads_[vertex] = start_of(vertex);
        for (const Hold& hold : holds_of(vertex)) {
            free_from[hold.place.lock] = heads_[vertex] + spans_[vertex];
        }
    };
    return arrange_by([&](Vertex vertex) { return static_cast<double>(start_of(vertex)) - work_left[vertex]; }, take);
}

void LockSchedule::relink(std::uint32_t lock, std::size_t index) {
    Hold& hold = holds_[queues_[lock][index]];
    hold.place.index = static_cast<std::uint32_t>(index);
    hold.previous = index > 0 ? holder(lock, index - 1) : sentinel();
    hold.next = index + 1 < queues_[lock].size() ? holder(lock, index + 1) : sentinel();
}

void LockSchedule::swap_with_next(Place place) {
    std::vector<std::uint32_t>& queue = queues_[place.lock];
    std::swap(queue[place.index], queue[place.index + 1]);
    const std::size_t last = std::min<std::size_t>(place.index + 2, queue.size() - 1);
    for (std::size_t index = std::max(place.index, 1U) - 1; index <= last; ++index) {
        relink(place.lock, index);
    }
}

void LockSchedule::prepare_estimates(const Block& block) {
    first_prepared_ = block.first;
    surroundings_.clear();
    for (std::uint32_t index = block.first; index <= block.last; ++index) {
        const Vertex vertex = holder(block.lock, index);
        Surroundings around{releases_[vertex], sinks_[vertex]};
        for (const Link& link : entering_[Index(vertex)]) {
            around.head = std::max(around.head, heads_[link.other] + link.length);
            around.last_predecessor = std::max(around.last_predecessor, heads_[link.other] + spans_[link.other]);
        }
        for (const Link& link : leaving_[Index(vertex)]) {
            around.tail = std::max(around.tail, tails_[link.other] + link.length);
            around.first_successor = std::max(around.first_successor, tails_[link.other]);
        }
        // Where another lock has the same neighbour, the move takes that along.
        const Vertex previous = index > block.first ? holder(block.lock, index - 1) : sentinel();
        const Vertex next = index < block.last ? holder(block.lock, index + 1) : sentinel();
        for (const Hold& hold : holds_of(vertex)) {
            if (hold.place.lock != block.lock && hold.previous != previous) {
                around.head = std::max(around.head, heads_[hold.previous] + spans_[hold.previous]);
            }
            if (hold.place.lock != block.lock && hold.next != next) {
                around.tail = std::max(around.tail, tails_[hold.next] + spans_[vertex]);
            }
        }
        surroundings_.push_back(around);
    }
    new_heads_.resize(std::max(new_heads_.size(), surroundings_.size()));
}

std::optional<LockSchedule::Ticks> LockSchedule::estimate(Place from, std::uint32_t to) {
    const bool is_forward = from.index < to;
    const auto [low, high] = std::minmax({from.index, to});
    visits_ += high - low + 1;
    const Surroundings& moved = surroundings_[from.index - first_prepared_];
    const Vertex target = holder(from.lock, to);
    if (high > low + 1 && (is_forward ? moved.first_successor > tails_[target]
                                      : moved.last_predecessor > heads_[target] + spans_[target])) {
        return std::nullopt;
    }
    const auto index_at = [&](std::uint32_t index) {
        return index == to ? from.index : (is_forward ? index + 1 : index - 1);
    };
    const Vertex previous = holds_[queues_[from.lock][low]].previous;
    Ticks free_from = heads_[previous] + spans_[previous];
    for (std::uint32_t index = low; index <= high; ++index) {
        new_heads_[index - low] = std::max(free_from, surroundings_[index_at(index) - first_prepared_].head);
        free_from = new_heads_[index - low] + spans_[holder(from.lock, index_at(index))];
    }
    Ticks tail = tails_[holds_[queues_[from.lock][high]].next];
    Ticks most = no_bound;
    for (std::uint32_t index = high + 1; index-- > low;) {
        tail = std::max(tail + spans_[holder(from.lock, index_at(index))],
                        surroundings_[index_at(index) - first_prepared_].tail);
        most = std::max(most, new_heads_[index - low] + tail);
    }
    return most;
}

// Swaps the vertex, on each of its locks, with the vertices of `passed` that are adjacent to it.
void LockSchedule::shift(Vertex vertex, std::span<const Vertex> passed, bool is_forward) {
    swaps_.clear();
    for (const Vertex other : passed) {
        for (const Hold& hold : holds_of(vertex)) {
            if ((is_forward ? hold.next : hold.previous) == other) {
                swaps_.push_back({hold.place.lock, is_forward ? hold.place.index : hold.place.index - 1});
                swap_with_next(swaps_.back());
            }
        }
    }
}

// Restores the topological order after a move: between the two vertices, all that depends on `moved` goes with it.
// Returns false if that includes `last_passed`, which means a cycle.
bool LockSchedule::repair_order(Vertex moved, Vertex last_passed, bool is_forward) {
    const std::uint32_t first = positions_[moved];
    const std::uint32_t count = (is_forward ? positions_[last_passed] - first : first - positions_[last_passed]) + 1;
    const auto position_at = [&](std::uint32_t offset) { return is_forward ? first + offset : first - offset; };
    stretch_.clear();
    dependants_.clear();
    for (std::uint32_t offset = 0; offset < count; ++offset) {
        const Vertex vertex = order_[position_at(offset)];
        bool depends = vertex == moved;
        for (const Link& link : (is_forward ? entering_ : leaving_)[Index(vertex)]) {
            depends = depends || is_dependant_[link.other] != 0;
        }
        for (const Hold& hold : holds_of(vertex)) {
            depends = depends || is_dependant_[is_forward ? hold.previous : hold.next] != 0;
        }
        is_dependant_[vertex] = depends ? 1 : 0;
        (depends ? dependants_ : stretch_).push_back(vertex);
    }
    const bool is_cycle = is_dependant_[last_passed] != 0;
    std::ranges::for_each(dependants_, [&](Vertex vertex) { is_dependant_[vertex] = 0; });
    stretch_.insert(stretch_.end(), dependants_.begin(), dependants_.end());
    for (std::uint32_t offset = 0; offset < count && !is_cycle; ++offset) {
        order_[position_at(offset)] = stretch_[offset];
        positions_[stretch_[offset]] = position_at(offset);
    }
    return !is_cycle;
}

bool LockSchedule::move(Place from, std::uint32_t to) {
    const bool is_forward = from.index < to;
    const Vertex vertex = holder(from.lock, from.index);
    passed_.clear();
    for (std::uint32_t index = from.index; index != to;) {
        passed_.push_back(holder(from.lock, is_forward ? ++index : --index));
    }
    const auto [first, last] = std::minmax({positions_[vertex], positions_[passed_.back()]});
    const std::vector<Vertex> old_order = entering_backward_.value_count() > 0
                                              ? std::vector(order_.begin() + first, order_.begin() + last + 1)
                                              : std::vector<Vertex>();
    shift(vertex, passed_, is_forward);
    visits_ += last - first;
    const bool has_order = repair_order(vertex, passed_.back(), is_forward);
    if (has_order && update_heads(first)) {
        update_tails(last);
        return true;
    }
    std::for_each(swaps_.rbegin(), swaps_.rend(), [this](Place place) { swap_with_next(place); });
    if (has_order) {
        for (std::uint32_t offset = 0; offset < old_order.size(); ++offset) {
            order_[first + offset] = old_order[offset];
            positions_[old_order[offset]] = first + offset;
        }
        update_heads(0);
    }
    return false;
}

inline LockSchedule::Ticks LockSchedule::head_of(Vertex vertex) const {
    Ticks head = releases_[vertex];
    for (const Link& link : entering_[Index(vertex)]) {
        head = std::max(head, heads_[link.other] + link.length);
    }
    for (const Hold& hold : holds_of(vertex)) {
        head = std::max(head, heads_[hold.previous] + spans_[hold.previous]);
    }
    return head;
}

// Recomputes the heads from position `first` of the order on. Returns false if they rise without end.
bool LockSchedule::update_heads(std::size_t first) {
    const bool has_backward_arcs = entering_backward_.value_count() > 0;
    for (const Vertex vertex : std::span(order_).subspan(has_backward_arcs ? 0 : first)) {
        heads_[vertex] = head_of(vertex);
    }
    visits_ += visits_per_pass_;  // This also covers the tails and the score, which follow each update.
    bool is_settled = !has_backward_arcs;
    for (std::size_t pass = 0; pass < max_passes && !is_settled; ++pass) {
        is_settled = true;
        visits_ += visits_per_pass_;
        for (const Vertex vertex : order_) {
            Ticks head = head_of(vertex);
            for (const Link& link : entering_backward_[Index(vertex)]) {
                head = std::max(head, heads_[link.other] + link.length);
            }
            is_settled = std::exchange(heads_[vertex], head) == head && is_settled;
        }
    }
    return is_settled;
}

// Recomputes the tails from position `last` of the order back to the first.
void LockSchedule::update_tails(std::size_t last) {
    for (std::size_t position = last + 1; position-- > 0;) {
        const Vertex vertex = order_[position];
        Ticks tail = sinks_[vertex];
        for (const Link& link : leaving_[Index(vertex)]) {
            tail = std::max(tail, tails_[link.other] + link.length);
        }
        for (const Hold& hold : holds_of(vertex)) {
            tail = std::max(tail, tails_[hold.next] + spans_[vertex]);
        }
        tails_[vertex] = tail;
    }
}

}  // namespace leeway::optimize
