#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/cli/commands/loading.h"
#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/json/message_writer.h"

// The requests that `ctl` sends to a service, and the reports of the answers.
namespace leeway::cli {

// A plan for a service, with the files that it comes from.
class PlanSubmission {
public:
    // Reads the files. Throws InputError.
    PlanSubmission(const Arguments& arguments, const Settings& own, std::span<const std::string> files);

    // Returns the parts of the `submit` message.
    std::vector<dispatcher::MessageWriter> parts() const;
    // These two functions put the file names into the service's warning or refusal. The service knows the texts only as
    // `domain`, `problem`, `plan` and `settings`.
    std::string format_warning(const std::string& warning) const;
    std::string format_refusal(const std::string& refusal) const;

private:
    Sources sources_;
    std::string name_;
    std::optional<Settings> settings_;  // Empty if the service's own settings apply.
    std::string settings_file_;
};

// Puts the name of the plan's file into a dispatcher's refusal of a new plan.
std::string format_plan_refusal(const std::string& refusal, const std::string& path);

// Builds a report from a `runs`, `run` or `submitted` message.
Report runs_report(const std::string& line);

// Logs the run's progress until it is done, and returns its outcome. Throws InputError and EnvironmentError.
Report follow(const dispatcher::ConnectionOptions& connection_options, const std::string& run);

}  // namespace leeway::cli
