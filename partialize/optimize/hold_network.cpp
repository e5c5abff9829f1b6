#include "leeway/partialize/optimize/hold_network.h"

#include <algorithm>

#include "leeway/stn/consistency.h"
#include "leeway/support/sorting.h"

namespace leeway::optimize {

std::optional<HoldNetwork::Times> HoldNetwork::find_earliest(const HoldProblem& problem) {
    const auto point = [](HoldProblem::Vertex vertex) { return stn::Timepoint(vertex.index()); };
    const stn::Timepoint origin(problem.starts.size());
    stn::Network network{.timepoint_count = problem.starts.size() + 1};
    for (const HoldProblem::Vertex vertex : problem.starts.ids()) {
        network.add_min(origin, point(vertex), problem.starts[vertex].release);
    }
    for (const auto& [from, to, length] : problem.arcs) {
        network.add_min(point(from), point(to), length);
    }
    for (const std::vector<HoldProblem::Hold>& queue : problem.queues) {
        for (std::size_t at = 1; at < queue.size(); ++at) {
            const HoldProblem::Vertex giver = queue[at - 1].giver;
            network.add_min(point(giver), point(queue[at].taker), problem.starts[giver].duration + problem.separation);
        }
    }
    const auto windows = stn::find_windows(network, origin);
    const auto* found = std::get_if<stn::Windows>(&windows);
    // The network does not check its sums for overflow.
    const auto is_too_late = [&](stn::Time time) {
        return time.ticks() > INT64_MAX / 64 / std::ssize(found->earliest);
    };
    if (found == nullptr || std::ranges::any_of(found->earliest, is_too_late)) {
        return std::nullopt;
    }
    Times times;
    for (const HoldProblem::Vertex vertex : problem.starts.ids()) {
        times.add(found->earliest[point(vertex)]);
    }
    return times;
}

HoldNetwork::HoldNetwork(const HoldProblem& problem, const Times& earliest) {
    number_vertices(problem, earliest);
    std::vector<Arc> arcs;
    arcs.reserve(problem.arcs.size());
    for (const auto& [from, to, length] : problem.arcs) {
        arcs.push_back({vertices_[from], {vertices_[to], length.ticks()}});
    }
    std::ranges::for_each(problem.sinks, [&](const HoldProblem::Sink& sink) { add_sink(sink, arcs); });
    leaving_ = Rows<Vertex, Link>::grouped(heads_.size(), [&](const auto& emit) {
        std::ranges::for_each(arcs, [&](const Arc& arc) { emit(arc.from, arc.link); });
    });
    entering_ = Rows<Vertex, Link>::grouped(heads_.size(), [&](const auto& emit) {
        std::ranges::for_each(arcs, [&](const Arc& arc) { emit(arc.link.other, Link{arc.from, arc.link.length}); });
    });
    list_holds(problem);
    last_choice_.resize(heads_.size(), no_choice);
    is_stale_.resize(heads_.size());
    is_grouped_.resize(holds_.size());
}

// An agent's steps lie side by side in memory, since a delay runs along them.
void HoldNetwork::number_vertices(const HoldProblem& problem, const Times& earliest) {
    std::vector<HoldProblem::Vertex> order = problem.starts.ids().to_vector();
    std::ranges::sort(order, {}, [&](HoldProblem::Vertex vertex) {
        return std::tuple(problem.starts[vertex].agent, earliest[vertex], vertex);
    });
    vertices_.resize(order.size());
    for (const HoldProblem::Vertex vertex : order) {
        vertices_[vertex] = heads_.add(earliest[vertex].ticks());
        releases_.add(problem.starts[vertex].release.ticks());
        spans_.add((problem.starts[vertex].duration + problem.separation).ticks());
    }
}

void HoldNetwork::add_sink(const HoldProblem::Sink& sink, std::vector<Arc>& arcs) {
    releases_.add(0);
    const Vertex vertex = heads_.add(0);
    for (const auto& [source, offset] : sink.sources) {
        arcs.push_back({vertices_[source], {vertex, offset.ticks()}});
        heads_[vertex] = std::max(heads_[vertex], heads_[vertices_[source]] + offset.ticks());
    }
    count(sinks_.emplace_back(Sink{sink.kind, sink.due ? sink.due->ticks() : heads_[vertex]}), heads_[vertex], 1);
}

void HoldNetwork::list_holds(const HoldProblem& problem) {
    const std::size_t lock_count = problem.queues.size();
    std::vector<Hold> holds;
    std::size_t agent_count = 0;
    for (std::size_t lock = 0; lock < lock_count; ++lock) {
        for (const auto& [taker, giver] : problem.queues[lock]) {
            const std::size_t agent = problem.starts[taker].agent;
            holds.push_back({vertices_[taker], vertices_[giver], LockId(lock), AgentId(agent)});
            agent_count = std::max(agent_count, agent + 1);
        }
    }
    stable_sort_by(holds, &Hold::taker);
    std::ranges::for_each(holds, [this](const Hold& hold) { holds_.add(hold); });
    const auto group_by = [this]<class Key>(Key Hold::* key, std::size_t count) {
        return Rows<Key, HoldId>::grouped(count, [&](const auto& emit) {
            for (const HoldId hold : holds_.ids()) {
                emit(holds_[hold].*key, hold);
            }
        });
    };
    taken_ = group_by(&Hold::taker, heads_.size());
    given_ = group_by(&Hold::giver, heads_.size());
    of_agent_ = group_by(&Hold::agent, agent_count);
    queues_ = group_by(&Hold::lock, lock_count);
    for (std::size_t lock = 0; lock < lock_count; ++lock) {
        std::ranges::sort(queues_[LockId(lock)], {}, [this](HoldId hold) { return heads_[holds_[hold].taker]; });
        relink(LockId(lock));
    }
}

void HoldNetwork::relink(LockId lock) {
    HoldId previous;
    for (const HoldId id : queues_[lock]) {
        Hold& hold = holds_[id];
        hold.previous = hold.is_loose ? HoldId() : std::exchange(previous, id);
        hold.next = {};
        if (hold.previous.valid()) {
            holds_[hold.previous].next = id;
        }
    }
    visits_ += queues_[lock].size();
}

template <class Visit>
void HoldNetwork::for_each_successor(Vertex vertex, const Visit& visit) const {
    for (const Link& link : leaving_[vertex]) {
        visit(link.other, link.length);
    }
    for (const HoldId hold : given_[vertex]) {
        if (const HoldId next = holds_[hold].next; next.valid()) {
            visit(holds_[next].taker, spans_[vertex]);
        }
    }
    for (std::uint32_t at = last_choice_[vertex]; at != no_choice; at = choices_[at].next) {
        visit(choices_[at].to, spans_[vertex]);
    }
}

void HoldNetwork::count(const Sink& sink, Ticks head, std::int64_t sign) {
    if (sink.kind == Sink::Kind::value || sink.kind == Sink::Kind::tie_break) {
        (sink.kind == Sink::Kind::value ? score_.value : score_.tie_break) += sign * head;
    } else if (head > sink.due) {
        score_.missed += sign * (sink.kind == Sink::Kind::demand ? weight_of_demand : 1);
    }
}

inline void HoldNetwork::set_head(Vertex vertex, Ticks head) {
    if (vertex.index() >= spans_.size()) {
        const Sink& sink = sinks_[vertex.index() - spans_.size()];
        count(sink, heads_[vertex], -1);
        count(sink, head, 1);
    }
    changes_.emplace_back(vertex, std::exchange(heads_[vertex], head));
    ++visits_;
}

inline void HoldNetwork::push(const Pending& pending, Ticks current_change) {
    if (pending.change == current_change) {
        equals_.push_back(pending);
    } else {
        heap_.push_back(pending);
        std::ranges::push_heap(heap_, std::less());
    }
}

inline HoldNetwork::Pending HoldNetwork::pop() {
    std::vector<Pending>& from = equals_.empty() ? heap_ : equals_;
    if (equals_.empty()) {
        std::ranges::pop_heap(heap_, std::less());
    }
    const Pending pending = from.back();
    from.pop_back();
    return pending;
}

bool HoldNetwork::is_kept_waiting(HoldId id) const {
    const Hold& hold = holds_[id];
    const auto sets_head = [&](const Link& link) { return heads_[link.other] + link.length == heads_[hold.taker]; };
    return hold.previous.valid() && delay_of({hold.previous, id}) == 0 && releases_[hold.taker] < heads_[hold.taker] &&
           std::ranges::none_of(entering_[hold.taker], sets_head);
}

// Two holds that one step takes or gives are both held while it runs. If each of two agents has such holds on the same
// two locks, then neither can be first on only one of them.
void HoldNetwork::list_group(Pair pair, std::vector<Pair>& group) {
    const auto for_each_beside = [this](HoldId hold, const auto& visit) {
        for (const Vertex vertex : {holds_[hold].taker, holds_[hold].giver}) {
            std::ranges::for_each(taken_[vertex], visit);
            std::ranges::for_each(given_[vertex], visit);
        }
    };
    const std::size_t first = group.size();
    is_grouped_[group.emplace_back(pair).first] = 1;
    for (std::size_t at = first; at < group.size(); ++at) {
        const Pair known = group[at];
        for_each_beside(known.first, [&](HoldId one) {
            if (is_grouped_[one] != 0) {
                return;
            }
            for_each_beside(known.second, [&](HoldId other) {
                if (holds_[one].lock == holds_[other].lock && one != other && std::exchange(is_grouped_[one], 1) == 0) {
                    group.push_back({one, other});
                }
            });
        });
    }
    std::ranges::for_each(std::span(group).subspan(first), [this](Pair each) { is_grouped_[each.first] = 0; });
    visits_ += 2 * (group.size() - first);
}

void HoldNetwork::list_overlaps(std::vector<Pair>& pairs) {
    const std::size_t enough = pairs.size() + 1'000;
    for (const HoldId hold : loose_) {
        if (pairs.size() >= enough) {
            return;
        }
        const std::span<const HoldId> others = queues_[holds_[hold].lock];
        for (const HoldId other : others) {
            if ((!holds_[other].is_loose || other < hold) && overlap({hold, other})) {
                pairs.push_back({hold, other});
            }
        }
        visits_ += 1 + (others.size() / 4);
    }
}

// Marks the vertex, and all whose heads may rest on it.
void HoldNetwork::mark_stale(Vertex vertex) {
    const auto add = [this](Vertex each) {
        if (std::exchange(is_stale_[each], 1) == 0) {
            stale_.push_back(each);
        }
    };
    std::size_t at = stale_.size();
    for (add(vertex); at < stale_.size(); ++at) {
        const Ticks head = heads_[stale_[at]];
        for_each_successor(stale_[at], [&](Vertex next, Ticks length) {
            if (head + length == heads_[next]) {
                add(next);
            }
        });
    }
}

// Dijkstra's algorithm, with the old heads as potentials.
void HoldNetwork::lower_stale_heads() {
    for (const Vertex vertex : stale_) {
        Ticks head = releases_[vertex];
        for (const Link& link : entering_[vertex]) {
            head = is_stale_[link.other] != 0 ? head : std::max(head, heads_[link.other] + link.length);
        }
        for (const HoldId hold : taken_[vertex]) {
            const HoldId previous = holds_[hold].previous;
            if (const Vertex giver = previous.valid() ? holds_[previous].giver : vertex; is_stale_[giver] == 0) {
                head = std::max(head, heads_[giver] + spans_[giver]);
            }
        }
        heap_.push_back({head - heads_[vertex], vertex});
    }
    std::ranges::make_heap(heap_, std::less());
    for (std::size_t left = stale_.size(); left > 0;) {
        const Pending pending = pop();
        const Vertex vertex = pending.vertex;
        if (std::exchange(is_stale_[vertex], 0) == 0) {
            continue;
        }
        --left;
        set_head(vertex, heads_[vertex] + pending.change);
        for_each_successor(vertex, [&, head = heads_[vertex]](Vertex next, Ticks length) {
            if (is_stale_[next] != 0) {
                push({head + length - heads_[next], next}, pending.change);
            }
        });
    }
    visits_ += 3 * stale_.size();
    heap_.clear();
    equals_.clear();
    stale_.clear();
}

void HoldNetwork::loosen(std::span<const HoldId> holds) {
    score_before_ = score_;
    loose_.assign(holds.begin(), holds.end());
    for (const HoldId id : holds) {
        Hold& hold = holds_[id];
        hold.is_loose = true;
        if (hold.previous.valid() && delay_of({hold.previous, id}) == 0) {
            mark_stale(hold.taker);
        }
        if (hold.next.valid() && delay_of({id, hold.next}) == 0) {
            mark_stale(holds_[hold.next].taker);
        }
    }
    for (const HoldId id : holds) {
        Hold& hold = holds_[id];
        if (hold.previous.valid()) {
            holds_[hold.previous].next = hold.next;
        }
        if (hold.next.valid()) {
            holds_[hold.next].previous = hold.previous;
        }
        hold.previous = hold.next = {};
    }
    visits_ += 2 * holds.size();
    lower_stale_heads();
}

bool HoldNetwork::order(Pair pair, const Score& limit) {
    const Vertex source = holds_[pair.first].giver;
    const Vertex target = holds_[pair.second].taker;
    choices_.push_back({source, target, last_choice_[source]});
    last_choice_[source] = static_cast<std::uint32_t>(choices_.size() - 1);
    if (delay_of(pair) <= 0) {
        return true;
    }
    // Here the flag marks the heads that have been set.
    const std::size_t first_change = changes_.size();
    bool holds = true;
    for (equals_.push_back({delay_of(pair), target}); holds && !(equals_.empty() && heap_.empty());) {
        const Pending pending = pop();
        const Vertex vertex = pending.vertex;
        if (std::exchange(is_stale_[vertex], 1) != 0) {
            continue;
        }
        set_head(vertex, heads_[vertex] + pending.change);
        for_each_successor(vertex, [&, head = heads_[vertex]](Vertex next, Ticks length) {
            if (head + length > heads_[next]) {
                push({head + length - heads_[next], next}, pending.change);
            }
        });
        holds = vertex != source && (vertex.index() < spans_.size() || score_ <= limit);
    }
    for (const auto& [vertex, head] : std::span(changes_).subspan(first_change)) {
        is_stale_[vertex] = 0;
    }
    heap_.clear();
    equals_.clear();
    return holds;
}

void HoldNetwork::undo(const Mark& mark) {
    for (; changes_.size() > mark.changes; changes_.pop_back()) {
        heads_[changes_.back().first] = changes_.back().second;
    }
    for (; choices_.size() > mark.choices; choices_.pop_back()) {
        last_choice_[choices_.back().from] = choices_.back().next;
    }
    score_ = mark.score;
}

// The new queues imply the choices, so the heads stay as they are.
void HoldNetwork::commit() {
    changes_.clear();
    undo({0, 0, score_});
    for (const HoldId hold : loose_) {
        const auto head_of = [this](HoldId each) { return heads_[holds_[each].taker]; };
        if (const std::span<HoldId> queue = queues_[holds_[hold].lock]; !std::ranges::is_sorted(queue, {}, head_of)) {
            std::ranges::sort(queue, {}, head_of);
        }
    }
    end_change();
}

void HoldNetwork::restore() {
    undo({0, 0, score_before_});
    end_change();
}

void HoldNetwork::end_change() {
    for (const HoldId hold : loose_) {
        if (const LockId lock = holds_[hold].lock; holds_[hold].is_loose) {
            std::ranges::for_each(queues_[lock], [this](HoldId each) { holds_[each].is_loose = false; });
            relink(lock);
        }
    }
    loose_.clear();
}

}  // namespace leeway::optimize
