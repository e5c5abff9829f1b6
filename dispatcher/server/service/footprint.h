#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "leeway/pddl/task.h"

namespace leeway::dispatcher {

// What a plan's steps involve, by name, so that plans for different problems can be compared.
class Footprint {
public:
    Footprint() = default;
    explicit Footprint(const pddl::Task& task);

    // Why the two plans may not run side by side, such as "both use red". They may not share an agent, and neither may
    // change what the other relies on, since neither's orderings allow for that. `agents` are those that controllers
    // have named; each plan adds the objects that are likely to act in it.
    std::optional<std::string> find_clash(const Footprint& other, const std::set<std::string>& agents) const;

private:
    std::set<std::string> objects_;
    std::set<std::string> likely_agents_;
    std::map<std::string, pddl::Uses> uses_;
};

}  // namespace leeway::dispatcher
