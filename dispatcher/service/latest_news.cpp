#include "leeway/dispatcher/service/latest_news.h"

#include <optional>

#include "leeway/pddl/lookup.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_kept_values = 100'000;
constexpr std::size_t max_subject_bytes = 500;

// Gives nothing if a run would refuse it, and an invalid variable for a fact that the plan does not use.
std::optional<pddl::Variable> find_subject(const pddl::Task& task, const Observation& observation) {
    try {
        return pddl::find_observed(task, observation.variable, observation.is_fact, observation.value);
    } catch (const InputError&) {
        return std::nullopt;
    }
}

}  // namespace

bool knows_of(const pddl::Task& task, const Observation& observation) {
    return find_subject(task, observation).has_value();
}

void LatestNews::note(ConnectionId from, const Observation& observation) {
    std::string name;
    try {
        name = pddl::canonical(observation.variable);
    } catch (const InputError&) {
        return;  // No task has such a name.
    }
    if (observation.variable.size() <= max_subject_bytes &&
        (entries_.size() < max_kept_values || entries_.contains(name))) {
        entries_[name] = {from, observation, ++last_serial_};
    } else {
        entries_.erase(name);
    }
}

void LatestNews::forget_from(ConnectionId from) {
    std::erase_if(entries_, [&](const auto& entry) { return entry.second.from == from; });
}

void LatestNews::forget_changed_by(const pddl::Task& task, Serial serial) {
    std::erase_if(entries_, [&](const auto& entry) {
        const pddl::Variable variable = find_subject(task, entry.second.observation).value_or(pddl::Variable());
        return entry.second.serial <= serial && variable.valid() && task.is_changed[variable];
    });
}

std::vector<LinkEvent> LatestNews::lines_for(const pddl::Task& task) const {
    std::vector<LinkEvent> lines;
    for (const auto& [name, entry] : entries_) {
        if (knows_of(task, entry.observation)) {
            lines.push_back(
                {LinkEvent::Kind::line, entry.from, "", std::make_shared<Request>(Request{entry.observation})});
        }
    }
    return lines;
}

}  // namespace leeway::dispatcher
