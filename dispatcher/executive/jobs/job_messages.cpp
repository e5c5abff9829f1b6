#include "leeway/dispatcher/executive/jobs/job_messages.h"

#include <fmt/core.h>

namespace leeway::dispatcher {

std::string describe(const JobStatus& job) {
    constexpr std::array phrases{"is waiting", "is running", "is done", "has failed", "is dropped"};
    std::string text = fmt::format("the job '{}' {}", job.name, phrases.at(static_cast<std::size_t>(job.state)));
    if (job.is_late && job.due) {
        text += job.is_over ? fmt::format(", after its due time, {}", job.due->text())
                            : fmt::format(", and is going to miss its due time, {}", job.due->text());
    }
    if (job.end && !job.is_over) {
        text += "; its expected end is " + job.end->text();
    }
    return job.reason.empty() ? text : text + ": " + job.reason;
}

}  // namespace leeway::dispatcher
