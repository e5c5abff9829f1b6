#include "leeway/partialize/given_orderings.h"

#include <algorithm>
#include <set>

#include "leeway/partialize/closure.h"
#include "leeway/partialize/ordering_index.h"
#include "leeway/partialize/partialize.h"

namespace leeway::partialize {

bool is_wide(const OrderedPlan& plan, const Ordering& ordering) {
    return ordering.spacing != Spacing::fixed && ordering.gap > std::max(plan.separation, default_epsilon);
}

std::vector<Ordering> list_given_orderings(const OrderedPlan& plan) {
    const auto is_given = [&](const Ordering& o) { return o.reason.kind == Reason::Kind::given || is_wide(plan, o); };
    std::vector<Ordering> paths;
    std::ranges::copy_if(plan.orderings, std::back_inserter(paths),
                         [&](const Ordering& o) { return is_given(o) && !plan.is_helper(o.before); });
    if (paths.empty()) {
        return paths;
    }
    const OrderingIndex index(plan);
    std::vector<Ordering> given;
    std::set<std::tuple<Timepoint, Timepoint, Time>> seen;
    while (!paths.empty()) {
        const Ordering path = paths.back();
        paths.pop_back();
        if (!seen.emplace(path.before, path.after, path.gap).second) {
            continue;
        }
        if (!plan.is_helper(path.after)) {
            given.push_back({path.before, path.after, path.gap, {Reason::Kind::given}, path.spacing});
            continue;
        }
        for (const Ordering& next : index.leaving(path.after)) {
            paths.push_back({path.before, next.after, path.gap + next.gap, {}, std::min(path.spacing, next.spacing)});
        }
    }
    return given;
}

void add_given_orderings(const model::Task& task, std::span<const Ordering> given, OrderedPlan& plan) {
    if (given.empty() || !Closure::fits(plan)) {
        plan.orderings.insert(plan.orderings.end(), given.begin(), given.end());
        return;
    }
    const Closure closure(task, plan);
    std::ranges::copy_if(given, std::back_inserter(plan.orderings), [&](const Ordering& ordering) {
        return is_wide(plan, ordering) || !closure.implies(ordering.before, ordering.after);
    });
}

}  // namespace leeway::partialize
