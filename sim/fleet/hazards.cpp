#include "leeway/sim/fleet/hazards.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <sstream>

#include "leeway/support/errors.h"

namespace leeway::fleet {
namespace {

using Words = std::vector<std::string>;

// The sentence forms, in the order of `Incident::Kind`. Words in capitals stand for values.
constexpr auto forms = std::to_array<std::string_view>(
    {"VEHICLE stalls at TIME for LENGTH", "VEHICLE loses link at TIME for LENGTH", "VEHICLE leaks LITRES at TIME",
     "VEHICLE reads LITRES at TIME", "TOWN jams at TIME for LENGTH"});

Words words_of(std::string_view text) {
    std::istringstream stream{std::string(text)};
    return {std::istream_iterator<std::string>(stream), {}};
}

bool fits(const Words& words, const Words& form) {
    return std::ranges::equal(words, form, [](const std::string& word, const std::string& wanted) {
        return word == wanted || wanted != lower_case(wanted);
    });
}

Time amount_from(const std::string& word) {
    const std::optional<Time> amount = Time::parse(word);
    if (!amount || *amount < Time()) {
        throw InputError(fmt::format("expected a number of 0 or more, not '{}'", printable(word)));
    }
    return *amount;
}

std::size_t find_town(const Scenario& scenario, const std::string& word) {
    for (std::size_t town = 0; town < *scenario.design.towns; ++town) {
        if (word == fmt::format("town{}", town + 1)) {
            return town;
        }
    }
    throw InputError(
        fmt::format("unknown town '{}'; they are town1 to town{}", printable(word), *scenario.design.towns));
}

void fill_in(const Scenario& scenario, const std::string& blank, const std::string& word, Incident& incident) {
    if (blank == "VEHICLE") {
        incident.vehicle = scenario.vehicles.find(word);
        if (!incident.vehicle.valid()) {
            throw InputError(fmt::format("unknown vehicle '{}'; this fleet has {} and {}, from truck1 and plane1",
                                         printable(word), counted(*scenario.design.trucks, "truck"),
                                         counted(*scenario.design.planes, "plane")));
        }
    } else if (blank == "TOWN") {
        incident.town = find_town(scenario, word);
    } else if (blank == "LITRES") {
        incident.litres = amount_from(word).units();
    } else if (blank == "TIME" || blank == "LENGTH") {
        (blank == "TIME" ? incident.time : incident.length) = amount_from(word);
    }
}

}  // namespace

Incident read_incident(const Scenario& scenario, std::string_view sentence) {
    const Words words = words_of(lower_case(sentence));
    std::string known;
    for (std::size_t kind = 0; kind < forms.size(); ++kind) {
        if (const Words form = words_of(forms.at(kind)); fits(words, form)) {
            Incident incident{static_cast<Incident::Kind>(kind)};
            for (std::size_t at = 0; at < form.size(); ++at) {
                fill_in(scenario, form[at], words[at], incident);
            }
            return incident;
        }
        known += fmt::format("{}'{}'", kind == 0 ? "" : ", ", forms.at(kind));
    }
    throw InputError(fmt::format("'{}' has none of the forms {}", printable(sentence), known));
}

}  // namespace leeway::fleet
