#include "leeway/dispatcher/server/service/latest_news.h"

#include <algorithm>

#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_kept_values = 100'000;
constexpr std::size_t max_variable_bytes = 500;

// Returns nullopt if a run would refuse the observation, and an invalid variable for a fact that the plan does not use.
std::optional<model::Variable> find_news_variable(const model::Task& task, const Observation& observation) {
    try {
        return model::find_observed(task, observation.variable, observation.is_fact, observation.value);
    } catch (const InputError&) {
        return std::nullopt;
    }
}

// How close a refused observation is to one that the task accepts, from the farthest to the closest.
enum class Nearness : std::uint8_t { other_domain, misspelt_symbol, misused_symbol, other_objects };

Nearness nearness_of(const model::Task& task, const Observation& observation) {
    const std::string atom = model::canonical(observation.variable);
    const std::string name = atom.substr(1, atom.find_first_of(" )") - 1);
    const auto& symbols = observation.is_fact ? task.domain.predicates : task.domain.functions;
    if (const model::SymbolId symbol = symbols.find(name); symbol.valid()) {
        const auto arity = static_cast<std::size_t>(std::ranges::count(atom, ' '));
        return symbols[symbol].arity == arity && !symbols[symbol].is_derived ? Nearness::other_objects
                                                                             : Nearness::misused_symbol;
    }
    if ((observation.is_fact ? task.domain.functions : task.domain.predicates).find(name).valid()) {
        return Nearness::misused_symbol;
    }
    std::vector<std::string_view> names;
    for (const model::SymbolId symbol : symbols.ids()) {
        names.emplace_back(symbols[symbol].name);
    }
    return suggestion(name, names).empty() ? Nearness::other_domain : Nearness::misspelt_symbol;
}

}  // namespace

std::optional<NewsMismatch> find_mismatch(std::span<const model::Task* const> tasks, const Observation& observation) {
    std::optional<NewsMismatch> mismatch;
    Nearness best = Nearness::other_domain;
    for (const model::Task* task : tasks) {
        try {
            model::find_observed(*task, observation.variable, observation.is_fact, observation.value);
            return std::nullopt;
        } catch (const InputError& error) {
            const bool has_wrong_type = dynamic_cast<const model::ArgumentTypeError*>(&error) != nullptr;
            const Nearness nearness = has_wrong_type ? Nearness::misused_symbol : nearness_of(*task, observation);
            if (!mismatch || nearness > best) {
                best = nearness;
                mismatch = {error.what(), best == Nearness::misspelt_symbol || best == Nearness::misused_symbol};
            }
        }
    }
    return mismatch;
}

bool knows_of(const model::Task& task, const Observation& observation) {
    return find_news_variable(task, observation).has_value();
}

bool LatestNews::note(ConnectionId from, const Observation& observation) {
    const std::string name = model::canonical(observation.variable);
    if (observation.variable.size() > max_variable_bytes ||
        (entries_.size() >= max_kept_values && !entries_.contains(name))) {
        entries_.erase(name);
        return false;
    }
    Entry& entry = entries_[name];
    entry = {from, observation, ++last_serial_, entry.is_warned_of && entry.from == from};
    return true;
}

bool LatestNews::is_warned_of(const Observation& observation) const {
    return entries_.at(model::canonical(observation.variable)).is_warned_of;
}

void LatestNews::note_warning(const Observation& observation) {
    entries_.at(model::canonical(observation.variable)).is_warned_of = true;
}

std::vector<std::pair<ConnectionId, Observation>> LatestNews::list_unwarned() const {
    std::vector<std::pair<ConnectionId, Observation>> values;
    for (const auto& [name, entry] : entries_) {
        if (!entry.is_warned_of) {
            values.emplace_back(entry.from, entry.observation);
        }
    }
    return values;
}

void LatestNews::forget_from(ConnectionId from) {
    std::erase_if(entries_, [&](const auto& entry) { return entry.second.from == from; });
}

void LatestNews::forget_changed_by(const model::Task& task, Serial serial) {
    std::erase_if(entries_, [&](const auto& entry) {
        const model::Variable variable = find_news_variable(task, entry.second.observation).value_or(model::Variable());
        return entry.second.serial <= serial && variable.valid() && task.is_changed[variable];
    });
}

std::vector<LinkEvent> LatestNews::lines_for(const model::Task& task) const {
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
