#pragma once

#include <functional>
#include <string>

#include "leeway/partialize/optimize/solution.h"

// The optimal partialization of Do and Kambhampati, as an anytime search.
namespace leeway::optimize {

struct Progress {
    double seconds = 0;
    Cost best;
    std::int64_t lower_bound = 0;
};

struct Limits {
    double seconds = 10;
    unsigned threads = 0;  // 0 means one for each CPU core.
    // Called on the caller's thread, several times a second. The search ends if it returns false.
    std::function<bool(const Progress&)> on_progress;
};

struct OptimizationResult {
    Solution best;                 // Never worse than the greedy plan. Invalid only if no known plan keeps the demands.
    std::int64_t lower_bound = 0;  // A bound on `Cost::value`.
    bool is_optimal = false;
    double seconds = 0;
    std::string fault;          // Why a thread ended early, if one did.
    bool is_improved = false;   // Whether `best` differs from the greedy plan.
    bool is_too_large = false;  // Part of the encoding was left out for its size. The bound holds, but may be weak.
};

// Searches on several threads for a better plan than `greedy`. Throws EnvironmentError if Leeway was built without Z3.
OptimizationResult optimize(const model::Task& task, const partialize::Partialization& greedy, const Request& request,
                            const Limits& limits);

// Runs a short search on the caller's thread, from a solution that need not be valid. Seeks no proof, and ends when the
// budget is spent. Unless it is stopped, its result depends only on its arguments.
Solution improve(const model::Task& task, Solution start, const Request& request, Budget& budget);

}  // namespace leeway::optimize
