#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/warning_registry.h"
#include "leeway/model/task.h"

namespace leeway::dispatcher {

// News that the task cannot represent: facts that it does not know, and changes to facts that it treats as fixed.
class UnmodelledFacts {
public:
    explicit UnmodelledFacts(WarningRegistry& warning_registry) : warning_registry_(&warning_registry) {}

    // Records the value of a fact that the task does not know. Returns whether that is a change.
    bool set_unknown(const std::string& fact, bool is_true) {
        return is_true ? unknown_.insert(fact).second : unknown_.erase(fact) > 0;
    }
    // Returns the unknown facts that are true.
    const std::set<std::string>& unknown() const { return unknown_; }
    // Removes and returns the true facts that the task of a new plan does know.
    std::vector<model::Variable> take_known_to(const model::Task& task);

    // Records the value of a fact that the task treats as fixed, and warns while it differs from its initial value.
    void set_fixed(const model::Task& task, model::Variable fact, double value);
    // Returns the fixed facts that have changed, each with its warning's message. What was derived from them cannot be
    // recomputed, so no release is known to be safe while there is one.
    const std::map<model::Variable, std::string>& contradicted() const { return contradicted_; }

    void transfer(Archive& archive);

private:
    WarningRegistry* warning_registry_;
    std::set<std::string> unknown_;
    std::map<model::Variable, std::string> contradicted_;
};

}  // namespace leeway::dispatcher
