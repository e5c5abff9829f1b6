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
    Task task = earlier;
    reader_of(earlier).appender_for(task)->add_steps(added, goal);
    return task;
}

}  // namespace leeway::model
