#include "leeway/dispatcher/core/shortfall_warnings.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/pddl/describe.h"

namespace leeway::dispatcher {
namespace {

// The margin that ends a warning doubles each time that the warning comes back, between these multiples of its
// shortfall.
constexpr double least_margin = 2;
constexpr double greatest_margin = 16;

}  // namespace

void ShortfallWarnings::update(std::span<const Shortfall> shortfalls, const Probe& probe) {
    std::erase_if(standing_, [&](const auto& entry) {
        const auto& [key, shortfall] = entry;
        if (std::ranges::binary_search(shortfalls, key, {}, &Shortfall::key)) {
            return false;
        }
        if (std::ranges::any_of(shortfall.steps, [&](StepId step) { return monitor_->is_spoiled(step); })) {
            alarms_->drop(key_of(key));  // It has come true.
            return true;
        }
        if (stays(shortfall, probe)) {
            return false;
        }
        alarms_->withdraw(key_of(key));
        return true;
    });
    for (const Shortfall& shortfall : shortfalls) {
        if (shortfall.is_certain || standing_.contains(shortfall.key)) {
            raise(shortfall);
        }
    }
}

bool ShortfallWarnings::stays(const Shortfall& gone, const Probe& probe) {
    const double margin = margins_[gone.key];
    if (margin <= 0 || !std::ranges::binary_search(probe(margin), gone.key, {}, &Shortfall::key)) {
        return false;
    }
    alarms_->raise(
        key_of(gone.key),
        {gone.kind, fmt::format("{} is going to hold{}, but only just; it has fallen short more than once",
                                pddl::describe(*task_, gone.condition),
                                gone.steps.empty() ? "" : " for " + pddl::describe(*task_, gone.steps.front()))});
    return true;
}

void ShortfallWarnings::raise(const Shortfall& shortfall) {
    const bool is_new = standing_.insert_or_assign(shortfall.key, shortfall).second;
    if (const auto known = margins_.find(shortfall.key); known != margins_.end() && shortfall.amount > 0) {
        const double doubled = std::min(known->second * (is_new ? 2 : 1), greatest_margin * shortfall.amount);
        known->second = std::max({known->second, doubled, least_margin * shortfall.amount});
    }
    Warning warning{shortfall.kind, shortfall.message};
    for (const StepId step : shortfall.steps) {
        if (record_->steps[step].is_under_way()) {
            warning.ids.push_back(record_->steps[step].id);
        }
    }
    alarms_->raise(key_of(shortfall.key), std::move(warning));
}

}  // namespace leeway::dispatcher
