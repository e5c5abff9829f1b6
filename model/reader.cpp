#include "leeway/model/reader.h"

#include "leeway/support/errors.h"

namespace leeway::model {

const Reader& reader_of(const Task& task) {
    if (task.reader == nullptr) {
        throw InputError("this run cannot take a new plan or goal: its plan came without a domain of actions");
    }
    return *task.reader;
}

Task extend_task(const Task& earlier, const PlanSource& added, const std::optional<std::string>& goal) {
    const auto all_steps = [&](const Signature& domain, const Objects& objects) {
        PrintedPlan plan = earlier.plan;
        const PrintedPlan more = added ? added(domain, objects) : PrintedPlan();
        for (const StepId step : more.steps.ids()) {
            plan.steps.add(more.steps[step]);
            plan.arguments.add_row(more.arguments[step]);
        }
        return plan;
    };
    return reader_of(earlier).ground(all_steps, goal, earlier.variables);
}

}  // namespace leeway::model
