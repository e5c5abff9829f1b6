#include "leeway/dispatcher/executive/messages.h"

#include <fmt/core.h>

#include "leeway/model/describe.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {

std::string describe(const Revised& revised) {
    if (revised.is_extension()) {
        return "the plan is extended by " + counted(revised.added, "action");
    }
    const std::string what = revised.is_new_plan ? fmt::format("a new plan adds {} and drops {}",
                                                               counted(revised.added, "action"), revised.dropped)
                                                 : "what has not begun goes in a new order";
    return fmt::format("{}; the projected end is {}", what, revised.projected_end->text());
}

std::string subject_of(const model::Task& task, const StateUpdate& news) {
    return news.variable.valid() ? model::describe(task, news.variable) : news.other_fact;
}

std::string at_time(Time time, const std::string& message) {
    return fmt::format("at {}, {}", time.text(), message);
}

}  // namespace leeway::dispatcher
