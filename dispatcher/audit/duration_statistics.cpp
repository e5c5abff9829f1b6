#include "leeway/dispatcher/audit/duration_statistics.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "leeway/support/text.h"

namespace leeway::audit {
namespace {

constexpr double thousandths = 1000;
// A tolerance, so that a factor of exactly 1.1 is not rounded up to 1.101.
constexpr double rounding_noise = 1e-9;

}  // namespace

std::string DurationStatistics::Range::min_text() const {
    return fmt::format("{}{}", std::floor((std::ranges::min(samples) * thousandths) + rounding_noise) / thousandths,
                       is_absolute ? "" : "x");
}

std::string DurationStatistics::Range::max_text() const {
    return fmt::format("{}{}",
                       std::abs(std::ceil((std::ranges::max(samples) * thousandths) - rounding_noise)) / thousandths,
                       is_absolute ? "" : "x");
}

void DurationStatistics::add(const model::Task& task, const dispatcher::DispatchPlan& plan, const Matching& matching) {
    for (const StepId step : task.steps()) {
        const LoggedAction* action = matching.steps[step].last;
        if (action == nullptr || !action->is_well_timed) {
            continue;
        }
        const bool is_absolute = plan.planned[step] == Time();
        const double value = (*action->end - action->start).units() / (is_absolute ? 1 : plan.planned[step].units());
        Range& range = ranges_[task.action(step).name];
        // If only some of an action's steps have a planned duration of 0, keep only the factors of the other steps.
        if (range.samples.empty() || (range.is_absolute && !is_absolute)) {
            range = {{value}, is_absolute};
        } else if (range.is_absolute == is_absolute) {
            range.samples.push_back(value);
        }
    }
}

std::string DurationStatistics::write_bounds() const {
    std::string entries;
    for (const auto& [name, range] : ranges_) {
        const auto value = [is_absolute = range.is_absolute](const std::string& text) {
            return is_absolute ? text : json_quoted(text);
        };
        entries += fmt::format(R"({}    {}: {{"min": {}, "max": {}}})", entries.empty() ? "\n" : ",\n",
                               json_quoted(name), value(range.min_text()), value(range.max_text()));
    }
    return "{\n  \"actions\": {" + entries + "\n  }\n}\n";
}

std::optional<Time> DurationStatistics::typical_duration(const std::string& action, Time planned) const {
    const auto found = ranges_.find(action);
    if (found == ranges_.end() || found->second.is_absolute != (planned == Time())) {
        return std::nullopt;
    }
    const Range& range = found->second;
    const double sum = std::accumulate(range.samples.begin(), range.samples.end(), 0.0);
    return Time::from_units(sum / static_cast<double>(range.samples.size()) *
                            (range.is_absolute ? 1 : planned.units()));
}

}  // namespace leeway::audit
