#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/cli/commands/loading.h"
#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/json/message_writer.h"

// What `ctl` asks of a service, and how it shows the answers.
namespace leeway::cli {

// A plan for a service, with the files that it comes from.
class PlanSubmission {
public:
    // Reads the files. Throws InputError.
    PlanSubmission(const Arguments& arguments, const Settings& own, std::span<const std::string> files);

    // The parts of the `submit` message.
    std::vector<dispatcher::MessageWriter> parts() const;
    // The service knows the texts only as `domain`, `problem`, `plan` and `settings`. These two word its warning or its
    // refusal with the names of the files.
    std::string word_warning(const std::string& warning) const;
    std::string word_refusal(const std::string& refusal) const;

private:
    Sources sources_;
    std::string name_;
    std::optional<Settings> settings_;  // Nothing if the service's are to count.
    std::string settings_file_;
};

// Words a dispatcher's refusal of a new plan with the name of the plan's file.
std::string word_plan_refusal(const std::string& refusal, const std::string& path);

// From a `runs`, `run` or `submitted` message.
Report runs_report(const std::string& line);

// Logs how the run goes until it is done, and gives its outcome. Throws InputError and EnvironmentError.
Report follow(const dispatcher::ConnectionOptions& connection_options, const std::string& run);

}  // namespace leeway::cli
