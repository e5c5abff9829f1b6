#pragma once

#include <string>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/json/message_writer.h"

// What `ctl` asks of a service, and how it shows the answers.
namespace leeway::cli {

// The parts of a `submit` message. Throws InputError.
std::vector<dispatcher::MessageWriter> submission_of(const Arguments& arguments, const Settings& own,
                                                     std::span<const std::string> files);

// From a `runs`, `run` or `submitted` message.
Report runs_report(const std::string& line);

// Logs how the run goes until it is done, and gives its outcome. Throws InputError and EnvironmentError.
Report follow(const dispatcher::Contact& contact, const std::string& run);

}  // namespace leeway::cli
