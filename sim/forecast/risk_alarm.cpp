#include "leeway/sim/forecast/risk_alarm.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "leeway/support/sorting.h"

namespace leeway::sim {

std::string describe_goal(const Target& target) {
    if (target.kind == Target::Kind::run) {
        return "the run succeeds";
    }
    const std::string name = target.kind == Target::Kind::job ? "the job '" + target.name + "'" : target.name;
    return name + (target.due ? " is on time (due by " + target.due->text(0) + ")" : " gets done");
}

void RiskAlarm::raise(const Target& target, Changes& changes) {
    constexpr double max_margin = 0.15;
    Alarm& alarm = alarms_.try_emplace(describe_goal(target), Alarm{.recovery_level = level_}).first->second;
    alarm.recovery_level += std::min(max_margin, (1 - alarm.recovery_level) / 2);
    alarm.good_forecasts = 0;
    alarm.last_chance = target.chance.value;
    alarm.message = fmt::format("the chance that {} is {:.0f}%, below {:g}%", describe_goal(target),
                                std::floor(100 * target.chance.value), 100 * level_);
    if (target.kind != Target::Kind::run && !target.critical_actions.empty()) {
        alarm.message += "; it depends most on " + target.critical_actions.front().name;
    }
    changes.raised.push_back(alarm.message);
}

RiskAlarm::Changes RiskAlarm::take(const Forecast& forecast) {
    Changes changes;
    std::map<std::string, Alarm> earlier = std::exchange(alarms_, {});
    std::vector<const Target*> at_risk;
    for (const Target& target : forecast.targets) {
        if (auto entry = earlier.extract(describe_goal(target))) {
            Alarm& alarm = alarms_.insert(std::move(entry)).position->second;
            alarm.good_forecasts = target.chance.value >= alarm.recovery_level ? alarm.good_forecasts + 1 : 0;
            alarm.last_chance = target.chance.value;
            if (!alarm.message.empty() && alarm.good_forecasts >= forecasts_to_recover) {
                changes.withdrawn.push_back(std::exchange(alarm.message, {}));
            }
        }
        if (target.chance.value < level_) {
            at_risk.push_back(&target);
        }
    }
    for (auto& [goal, over] : earlier) {
        if (!over.message.empty() && over.last_chance >= level_) {
            changes.withdrawn.push_back(std::move(over.message));
        }
    }
    if (at_risk.size() > 1 && at_risk.front()->kind == Target::Kind::run) {
        at_risk.erase(at_risk.begin());  // The deadline or the job says more.
    }
    stable_sort_by(at_risk, [](const Target* target) { return target->chance.value; });
    for (const Target* target : at_risk) {
        if (!stands(*target) && changes.raised.size() < max_new_warnings) {
            raise(*target, changes);
        }
    }
    return changes;
}

bool RiskAlarm::stands(const Target& target) const {
    const auto found = alarms_.find(describe_goal(target));
    return found != alarms_.end() && !found->second.message.empty();
}

std::size_t RiskAlarm::standing_count() const {
    return static_cast<std::size_t>(
        std::ranges::count_if(alarms_, [](const auto& entry) { return !entry.second.message.empty(); }));
}

}  // namespace leeway::sim
