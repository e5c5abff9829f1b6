#include "leeway/sim/forecast/duration_model.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "leeway/model/roles.h"
#include "leeway/support/sorting.h"

namespace leeway::sim {
namespace {

using Basis = DurationSource::Basis;

DurationSource from_samples(Basis basis, std::vector<double> samples, bool is_absolute, std::uint64_t key) {
    const std::size_t count = samples.size();
    return {basis, stn::RandomDuration({Distribution::Kind::recorded, std::move(samples), !is_absolute}), count, key};
}

double mean_of(const std::vector<double>& samples) {
    return std::accumulate(samples.begin(), samples.end(), 0.0) / static_cast<double>(samples.size());
}

// Returns the samples for a group with few observations, in which a wider group counts as two more. Returns none if the
// wider group serves, since the group's mean is within two standard errors of that one's.
std::vector<double> blend_if_different(const std::vector<double>& own, const stn::RandomDuration& wider) {
    constexpr std::size_t min_to_blend = 3;
    constexpr std::size_t copies = 10;
    std::vector<double> samples(2 * copies);
    for (std::size_t at = 0; at < samples.size(); ++at) {
        samples[at] = wider.quantile((static_cast<double>(at) + 0.5) / static_cast<double>(samples.size()));
    }
    const double mean = mean_of(samples);
    double variance = 0;
    std::ranges::for_each(samples, [&](double each) { variance += (each - mean) * (each - mean) / (2 * copies); });
    if (own.size() < min_to_blend ||
        std::abs(mean_of(own) - mean) <= 1e-6 + (2 * std::sqrt(variance / static_cast<double>(own.size())))) {
        return {};
    }
    std::ranges::for_each(own, [&](double sample) { samples.insert(samples.end(), copies, sample); });
    return samples;
}

// The plan counts as two observations, so that one odd duration does not set the pace of all.
DurationSource assume_from(const std::vector<double>& factors) {
    constexpr double weight_of_plan = 2;
    const double count = static_cast<double>(factors.size()) + weight_of_plan;
    const double mean = std::accumulate(factors.begin(), factors.end(), weight_of_plan) / count;
    double squares = weight_of_plan * (1 - mean) * (1 - mean);
    std::ranges::for_each(factors, [&](double factor) { squares += (factor - mean) * (factor - mean); });
    const double deviation = std::max(DurationModel::assumed_deviation * mean, std::sqrt(squares / count));
    return {Basis::assumed, stn::RandomDuration({Distribution::Kind::log_normal, {mean, deviation}}), factors.size()};
}

}  // namespace

Time Observations::add(const model::Task& task, const dispatcher::RunRecord& record, Time since) {
    using dispatcher::Ending;
    std::vector<dispatcher::AttemptRecord> ended;
    std::ranges::copy_if(record.attempts, std::back_inserter(ended), [&](const dispatcher::AttemptRecord& attempt) {
        return (attempt.ending == Ending::finished || attempt.ending == Ending::failed) && attempt.end > since;
    });
    if (ended.empty()) {
        return since;
    }
    stable_sort_by(ended, &dispatcher::AttemptRecord::end);
    const std::vector<model::StepRoles> roles = model::find_roles(task, 0, std::nullopt);
    for (const dispatcher::AttemptRecord& attempt : ended) {
        const bool is_absolute = attempt.duration == Time();
        std::deque<Sample>& samples =
            groups_[{task.action(attempt.step).name, roles[attempt.step.index()].lane, is_absolute}];
        samples.push_back({(attempt.end - attempt.start).units() / (is_absolute ? 1 : attempt.duration.units()),
                           attempt.ending == Ending::failed});
        if (samples.size() > max_per_group) {
            samples.pop_front();
        }
    }
    return ended.back().end;
}

double DurationSource::draw(const KeyedRandom& run, double share, double planned) const {
    if (basis == Basis::assumed) {
        const double doubt = DurationModel::assumed_deviation / std::sqrt(static_cast<double>(observations + 2));
        return duration.for_planned(planned).quantile(share) * run.log_normal(Purpose::resampling, key, 1, doubt);
    }
    if (basis != Basis::given) {
        const std::uint64_t place =
            combine_keys(key, static_cast<std::uint64_t>(share * static_cast<double>(observations)));
        share = run.uniform(Purpose::resampling, place);
    }
    return duration.for_planned(planned).quantile(share);
}

DurationModel::DurationModel(const Disturbance& given, bool has_delay, const Observations& observations)
    : disturbance_(&given), fallback_(assume_from({})) {
    for (const auto& [name, distribution] : given.distributions.of_name) {
        given_.of_name.emplace(name, DurationSource{Basis::given, stn::RandomDuration(distribution)});
    }
    for (const auto& [step, distribution] : given.distributions.of_step) {
        given_.of_step.emplace(step, DurationSource{Basis::given, stn::RandomDuration(distribution)});
    }
    if (has_delay) {
        const Distribution delay{Distribution::Kind::uniform, {given.min_factor, given.max_factor}};
        given_.of_name.emplace("*", DurationSource{Basis::given, stn::RandomDuration(delay)});
    }
    learn(observations);
}

void DurationModel::learn(const Observations& observations) {
    std::map<Observations::Key, std::vector<double>> durations;
    std::vector<double> all_factors;
    for (const auto& [key, samples] : observations.groups()) {
        for (const auto& [duration, has_failed] : samples) {
            ++(has_failed ? outcomes_[key.action].second : outcomes_[key.action].first);
            if (has_failed) {
                continue;
            }
            durations[{key.action, "", key.is_absolute}].push_back(duration);
            if (!key.agent.empty()) {
                durations[key].push_back(duration);
            }
            if (!key.is_absolute) {
                all_factors.push_back(duration);
            }
        }
    }
    const bool has_enough = all_factors.size() >= min_observations;
    fallback_ =
        has_enough ? from_samples(Basis::all_actions, std::move(all_factors), false, 0) : assume_from(all_factors);
    // An action comes before its agents, so it is there when they need it.
    for (auto& [key, samples] : durations) {
        add_source(key, std::move(samples));
    }
}

void DurationModel::add_source(const Observations::Key& key, std::vector<double> samples) {
    const Basis basis = key.agent.empty() ? Basis::action : Basis::agent;
    const std::size_t count = samples.size();
    // No factor says how long an instantaneous action takes, so any observation of one is better than none.
    if (count >= min_observations || (key.is_absolute && key.agent.empty())) {
        observed_.emplace(key, from_samples(basis, std::move(samples), key.is_absolute, observed_.size() + 1));
        return;
    }
    const auto wider = observed_.find({key.action, "", key.is_absolute});
    samples = blend_if_different(samples, (wider != observed_.end() ? wider->second : fallback_).duration);
    if (fallback_.basis != Basis::assumed && !samples.empty()) {
        DurationSource source = from_samples(basis, std::move(samples), key.is_absolute, observed_.size() + 1);
        source.observations = count;
        observed_.emplace(key, std::move(source));
    }
}

const DurationSource& DurationModel::source_of(const std::string& action, const std::string& agent, StepId step,
                                               Time planned) const {
    if (const DurationSource* given = given_.find(action, step)) {
        return *given;
    }
    for (const std::string& whose : {agent, std::string()}) {
        if (const auto found = observed_.find({action, whose, planned == Time()}); found != observed_.end()) {
            return found->second;
        }
    }
    return fallback_;
}

double DurationModel::failure_rate(const std::string& action, StepId step) const {
    if (const double* given = disturbance_->failure_rates.find(action, step)) {
        return *given;
    }
    const auto found = outcomes_.find(action);
    const auto [finished, failed] = found != outcomes_.end() ? found->second : std::pair<std::size_t, std::size_t>();
    return finished + failed < min_observations ? 0
                                                : static_cast<double>(failed) / static_cast<double>(finished + failed);
}

std::size_t DurationModel::observations_of(const std::string& action) const {
    const auto found = outcomes_.find(action);
    return found != outcomes_.end() ? found->second.first : 0;
}

}  // namespace leeway::sim
