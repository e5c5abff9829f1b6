#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "leeway/model/state.h"
#include "leeway/partialize/optimize/sizes.h"
#include "leeway/partialize/optimize/solver.h"
#include "leeway/partialize/optimize/step_graph.h"
#include "leeway/partialize/optimize/z3_counts.h"

namespace leeway::optimize {
namespace {

using Kind = Circuit::Kind;
using Node = Circuit::Node;
using Vertex = StepGraph::Vertex;

// Returns "weighted sum >= threshold". Z3 takes 32-bit weights, so they are rounded in a way that loses no solution.
z3::expr weighted_at_least(const z3::expr_vector& literals, std::span<const Circuit::Input> inputs, double threshold) {
    double total = 0;
    std::ranges::for_each(inputs, [&](const Circuit::Input& input) { total += input.weight; });
    const double scale = std::pow(10.0, std::floor(std::log10(1e9 / total)));
    const auto scaled = [&](double amount) { return static_cast<int>(std::ceil((amount * scale) - 1e-4)); };
    std::vector<int> weights;
    int divisor = 0;
    for (const Circuit::Input& input : inputs) {
        weights.push_back(std::max(scaled(input.weight), 1));
        divisor = std::gcd(divisor, weights.back());
    }
    std::ranges::for_each(weights, [&](int& weight) { weight /= divisor; });
    return z3::pbge(literals, weights.data(), (scaled(threshold) + divisor - 1) / std::max(divisor, 1));
}

IdVector<Vertex, bool> reached_from(std::vector<Vertex> pending, const StepGraph& graph, bool is_backward) {
    const auto neighbours = Rows<Vertex, Vertex>::grouped(graph.size(), [&](const auto& emit) {
        for (const StepGraph::Arc& arc : graph.arcs()) {
            emit(is_backward ? arc.to : arc.from, is_backward ? arc.from : arc.to);
        }
    });
    IdVector<Vertex, bool> is_reached(graph.size());
    while (!pending.empty()) {
        const Vertex vertex = pending.back();
        pending.pop_back();
        if (vertex.valid() && !is_reached[vertex]) {
            is_reached[vertex] = true;
            pending.insert(pending.end(), neighbours[vertex].begin(), neighbours[vertex].end());
        }
    }
    return is_reached;
}

class Z3Solver final : public Solver {
public:
    Z3Solver(const SolutionDecomposition& decomposition, Model model, std::span<const Deadline> deadlines,
             Budget& budget)
        : decomposition_(decomposition),
          model_(std::move(model)),
          circuit_(model_.choices),
          graph_(decomposition.task, model_.fixed, decomposition.request),
          budget_(budget),
          solver_(context_, z3::solver::simple()),
          origin_(context_.real_const("origin")),
          finish_(context_.real_const("finish")),
          times_(graph_.size()),
          truths_(circuit_.size()),
          literals_(circuit_.size()),
          on_stop_(budget.stop(), [this] { context_.interrupt(); }) {
        std::ranges::for_each(deadlines, [this](const Deadline& deadline) { graph_.add(deadline); });
        paths_ = graph_.find_paths();
        // Difference logic, without the bookkeeping that only pays for quantifiers.
        z3::params settings(context_);
        settings.set("auto_config", false);
        settings.set("arith.solver", 1U);
        settings.set("relevancy", 0U);
        settings.set("ctrl_c", false);
        solver_.set(settings);
    }

    // Gives the model to Z3. Returns false if the model is too large, or the search was stopped.
    bool build() {
        is_infeasible_ = !paths_ || !paths_->keeps_dues;
        if (is_infeasible_) {
            return true;
        }
        find_decided_gates();
        for (const Node node : circuit_.required()) {
            if (!budget_.is_stopped()) {
                solver_.add(literal_of(node));
            }
        }
        if (!add_times()) {
            return false;
        }
        if (objective() == Objective::orderings) {
            forbid_unused_orderings();
        }
        if (objective() != Objective::makespan) {
            count_ = count_objective(decomposition_.task, objective(), model_.fixed, open_, solver_, budget_);
        }
        return (objective() == Objective::makespan || count_) && !budget_.is_stopped();
    }

    std::int64_t floor() const override {
        if (is_infeasible_) {
            return 0;
        }
        return count_ ? count_->certain : paths_->makespan.ticks();
    }

    Answer solve(std::optional<std::int64_t> at_most, const SolverLimit& solver_limit) override {
        if (is_infeasible_ || (at_most && *at_most < floor())) {
            return {Verdict::impossible};
        }
        try {
            z3::params limits(context_);
            limits.set("timeout",
                       static_cast<unsigned>(std::clamp(solver_limit.seconds.value_or(1e6) * 1000, 1.0, 1e9)));
            limits.set("rlimit", solver_limit.steps.value_or(0));
            solver_.set(limits);
            z3::expr_vector assumptions(context_);
            if (at_most) {
                assumptions.push_back(bound_by(*at_most));
            }
            const z3::check_result result = budget_.is_stopped() ? z3::unknown : solver_.check(assumptions);
            charge_steps();
            Answer answer = result == z3::sat ? read_answer(solver_.get_model())
                                              : Answer{result == z3::unsat ? Verdict::impossible : Verdict::unknown};
            // An interrupt may have arrived during the check or the read, so the answer is discarded.
            return budget_.is_stopped() ? Answer{Verdict::unknown} : std::move(answer);
        } catch (const z3::exception&) {  // Outside a search, Z3 reports an interrupt by throwing.
            return {Verdict::unknown};
        }
    }

private:
    Objective objective() const { return decomposition_.request.objective; }
    z3::expr fresh() { return {context_, Z3_mk_fresh_const(context_, "b", context_.bool_sort())}; }

    void charge_steps() {
        const z3::stats stats = solver_.statistics();
        for (unsigned at = 0; at < stats.size(); ++at) {
            if (stats.key(at) == "rlimit count") {
                const double steps = stats.is_uint(at) ? stats.uint_value(at) : stats.double_value(at);
                budget_.charge(Budget::seconds_per_solver_step * (steps - std::exchange(charged_steps_, steps)));
            }
        }
    }

    z3::expr time_of(Vertex vertex) {
        if (vertex.valid() && !times_[vertex]) {
            times_[vertex] = z3::expr(context_, Z3_mk_fresh_const(context_, "t", context_.real_sort()));
        }
        return vertex.valid() ? *times_[vertex] : origin_;
    }

    z3::expr apart(const z3::expr& from, const z3::expr& to, Time length) {
        return from - to <= context_.real_val(static_cast<std::int64_t>(-length.ticks()));
    }

    z3::expr holds(const StepGraph::Arc& arc) {
        const z3::expr from = time_of(arc.from);
        return apart(from, time_of(arc.to), arc.length);
    }

    // Finds the gates that the fixed orderings decide. When orderings are counted, an implied one stays a choice, since
    // it can save others.
    void find_decided_gates() {
        std::optional<partialize::Closure> fixed;
        if (can_keep_closure(model_.fixed)) {
            fixed.emplace(decomposition_.task, model_.fixed);
        }
        truths_[Circuit::never] = false;
        truths_[Circuit::always] = true;
        for (const Node node : circuit_.nodes()) {
            const Circuit::Gate& gate = circuit_.gate(node);
            if (gate.kind != Kind::ordering) {
                truths_[node] = gate.kind == Kind::constant ? truths_[node] : truth_of_gate(node);
            } else if (fixed && gate.ordering.gap > Time() &&
                       fixed->implies(gate.ordering.after, gate.ordering.before)) {
                truths_[node] = false;
            } else if (fixed && objective() != Objective::orderings &&
                       fixed->implies(gate.ordering.before, gate.ordering.after)) {
                truths_[node] = true;
            }
        }
    }

    std::optional<bool> truth_of_gate(Node node) const {
        const Circuit::Gate& gate = circuit_.gate(node);
        double least = 0;
        double most = 0;
        for (const auto [input, weight] : circuit_.inputs(node)) {
            least += truths_[input].value_or(false) ? weight : 0;
            most += truths_[input].value_or(true) ? weight : 0;
        }
        const double all = static_cast<double>(circuit_.inputs(node).size());
        const double threshold = gate.kind == Kind::at_least ? gate.threshold : (gate.kind == Kind::all ? all : 1);
        if (least >= threshold - model::numeric_noise) {
            return true;
        }
        return most < threshold - model::numeric_noise ? std::optional(false) : std::nullopt;
    }

    // Translates a gate once. The recursion is safe, since the circuit is only a few gates deep.
    z3::expr literal_of(Node node) {
        if (!literals_[node]) {
            literals_[node] = truths_[node] ? context_.bool_val(*truths_[node]) : translate(node);
        }
        return *literals_[node];
    }

    z3::expr translate(Node node) {
        const Circuit::Gate& gate = circuit_.gate(node);
        if (gate.kind == Kind::ordering) {  // Constraint 4.
            const StepGraph::Arc arc = graph_.arc_of(gate.ordering);
            chosen_vertices_.insert(chosen_vertices_.end(), {arc.from, arc.to});
            if (objective() == Objective::makespan) {
                return holds(arc);
            }
            open_.push_back({gate.ordering, fresh()});
            solver_.add(z3::implies(open_.back().is_taken, holds(arc)));
            return open_.back().is_taken;
        }
        z3::expr_vector inputs(context_);
        for (const Circuit::Input& input : circuit_.inputs(node)) {
            inputs.push_back(literal_of(input.node));
        }
        if (gate.kind == Kind::at_least) {
            return weighted_at_least(inputs, circuit_.inputs(node), gate.threshold);
        }
        return gate.kind == Kind::all ? z3::mk_and(inputs) : z3::mk_or(inputs);
    }

    // Adds the time constraints; returns false if they are too many. A step that lies between no two choices needs no
    // variable: the longest paths stand in for it.
    bool add_times() {
        const IdVector<Vertex, bool> follows = reached_from(chosen_vertices_, graph_, false);
        const IdVector<Vertex, bool> precedes = reached_from(chosen_vertices_, graph_, true);
        const auto is_between = [&](const StepGraph::Arc& arc) { return follows[arc.from] && precedes[arc.to]; };
        const auto arcs = static_cast<std::size_t>(std::ranges::count_if(graph_.arcs(), is_between));
        if (arcs > budget_.max_terms() || budget_.is_stopped()) {
            return false;
        }
        budget_.charge(Budget::seconds_per_solver_term * static_cast<double>(arcs));
        for (const StepGraph::Arc& arc : graph_.arcs()) {
            if (is_between(arc)) {
                solver_.add(holds(arc));
            }
        }
        for (const Vertex vertex : graph_.vertices()) {
            if (!times_[vertex]) {
                continue;
            }
            solver_.add(holds({Vertex(), vertex, paths_->earliest[vertex]}));
            if (paths_->latest[vertex] != Time::max()) {
                solver_.add(holds({vertex, Vertex(), -paths_->latest[vertex]}));
            }
            solver_.add(apart(time_of(vertex), finish_, paths_->tail[vertex]));
        }
        return true;
    }

    // Constraint 3: an ordering is taken only for a gate that is in use, and a gate uses no input that it can spare.
    void forbid_unused_orderings() {
        IdVector<Node, std::vector<z3::expr>> uses(circuit_.size());
        std::ranges::for_each(circuit_.required(), [&](Node node) { uses[node].push_back(context_.bool_val(true)); });
        for (std::size_t index = circuit_.size(); index-- > 0 && !budget_.is_stopped();) {
            const Node node(index);
            if (truths_[node] || uses[node].empty()) {
                continue;
            }
            z3::expr_vector users(context_);
            std::ranges::for_each(uses[node], [&](const z3::expr& use) { users.push_back(use); });
            const z3::expr is_used = z3::mk_or(users);
            if (circuit_.gate(node).kind == Kind::ordering) {
                solver_.add(literal_of(node) == is_used);
            } else {
                use_inputs(node, is_used, uses);
            }
        }
    }

    void use_inputs(Node node, const z3::expr& is_used, IdVector<Node, std::vector<z3::expr>>& uses) {
        const Circuit::Gate& gate = circuit_.gate(node);
        z3::expr_vector picks(context_);
        for (const Circuit::Input& input : circuit_.inputs(node)) {
            picks.push_back(gate.kind == Kind::all ? is_used : fresh());
            solver_.add(z3::implies(picks.back(), is_used && literal_of(input.node)));
            uses[input.node].push_back(picks.back());
        }
        if (gate.kind == Kind::one) {
            solver_.add(z3::implies(is_used, z3::mk_or(picks)));
            solver_.add(z3::atmost(picks, 1));
        } else if (gate.kind == Kind::at_least) {
            constexpr std::size_t max_inputs = 32;  // Beyond that the clauses would cost more than they say.
            const std::span<const Circuit::Input> inputs = circuit_.inputs(node);
            solver_.add(z3::implies(is_used, weighted_at_least(picks, inputs, gate.threshold)));
            for (std::size_t at = 0; at < inputs.size() && inputs.size() <= max_inputs; ++at) {
                const z3::expr can_spare_it = weighted_at_least(picks, inputs, gate.threshold + inputs[at].weight);
                solver_.add(z3::implies(picks[static_cast<int>(at)], !can_spare_it));
            }
        }
    }

    z3::expr bound_by(std::int64_t at_most) {
        const z3::expr is_asked = fresh();
        if (!count_) {
            solver_.add(z3::implies(is_asked, apart(finish_, origin_, -Time::from_ticks(at_most))));
        } else if (at_most - count_->certain < count_->literals.size()) {
            const auto spare = static_cast<unsigned>(at_most - count_->certain);
            solver_.add(z3::implies(is_asked, z3::atmost(count_->literals, spare)));
        }
        return is_asked;
    }

    Answer read_answer(const z3::model& model) {
        const auto is_true = [&](const z3::expr& literal) { return model.eval(literal, true).is_true(); };
        Answer answer{Verdict::found, model_.fixed};
        if (count_) {
            for (const auto& [ordering, is_taken] : open_) {
                if (is_true(is_taken)) {
                    answer.proposal.orderings.push_back(ordering);
                }
            }
            answer.value = count_->certain;
            for (const z3::expr& literal : count_->literals) {
                answer.value += is_true(literal) ? 1 : 0;
            }
            return answer;
        }
        // The times keep many orderings by chance. Only those that a requirement rests on are taken.
        IdVector<Node, bool> is_seen(circuit_.size());
        for (std::vector<Node> pending = circuit_.required(); !pending.empty();) {
            const Node node = pending.back();
            pending.pop_back();
            if (!truths_[node] && !is_seen[node]) {
                is_seen[node] = true;
                take_supporting_orderings(node, is_true, pending, answer.proposal);
            }
        }
        const std::optional<StepGraph::Paths> paths =
            StepGraph(decomposition_.task, answer.proposal, decomposition_.request).find_paths();
        if (!paths) {
            return {Verdict::unknown};  // Its orderings cannot all hold, so this model shows nothing.
        }
        answer.value = paths->makespan.ticks();
        return answer;
    }

    template <class IsTrue>
    void take_supporting_orderings(Node node, const IsTrue& is_true, std::vector<Node>& pending,
                                   OrderedPlan& proposal) {
        const Circuit::Gate& gate = circuit_.gate(node);
        if (gate.kind == Kind::ordering) {
            proposal.orderings.push_back(gate.ordering);
        }
        for (const Circuit::Input& input : circuit_.inputs(node)) {
            if (gate.kind == Kind::all || is_true(literal_of(input.node))) {
                pending.push_back(input.node);
                if (gate.kind == Kind::one) {
                    return;
                }
            }
        }
    }

    const SolutionDecomposition& decomposition_;
    Model model_;
    const Circuit& circuit_;
    StepGraph graph_;
    std::optional<StepGraph::Paths> paths_;
    bool is_infeasible_ = false;
    Budget& budget_;
    double charged_steps_ = 0;

    z3::context context_;
    z3::solver solver_;
    z3::expr origin_;
    z3::expr finish_;
    IdVector<Vertex, std::optional<z3::expr>> times_;
    IdVector<Node, std::optional<bool>> truths_;  // A gate's value, if the fixed orderings decide it.
    IdVector<Node, std::optional<z3::expr>> literals_;
    std::vector<Vertex> chosen_vertices_;
    std::vector<OpenOrdering> open_;
    std::optional<Count> count_;
    std::stop_callback<std::function<void()>> on_stop_;
};

}  // namespace

void require_solver() {}

std::unique_ptr<Solver> make_solver(const SolutionDecomposition& decomposition, Model model,
                                    std::span<const Deadline> deadlines, Budget& budget) {
    budget.charge(Budget::seconds_per_solver_term * static_cast<double>(model.choices.size()));
    try {
        auto solver = std::make_unique<Z3Solver>(decomposition, std::move(model), deadlines, budget);
        return solver->build() ? std::move(solver) : nullptr;
    } catch (const z3::exception&) {
        if (!budget.is_stopped()) {
            throw;
        }
        return nullptr;
    }
}

}  // namespace leeway::optimize
