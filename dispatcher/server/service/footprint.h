#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "leeway/model/task.h"

namespace leeway::dispatcher {

// The objects and variables that a plan's steps use, by name, so that plans for different problems can be compared.
class Footprint {
public:
    Footprint() = default;
    explicit Footprint(const model::Task& task);

    // Returns why two plans may not run at the same time, such as "both use red". They may not share an agent, and
    // neither may change what the other relies on, since their orderings do not allow for that. `agents` holds the
    // agents that controllers have named; each plan adds the objects that are likely to act in it.
    std::optional<std::string> find_clash(const Footprint& other, const std::set<std::string>& agents) const;

private:
    std::set<std::string> objects_;
    std::set<std::string> likely_agents_;
    std::map<std::string, model::Uses> uses_;
};

}  // namespace leeway::dispatcher
