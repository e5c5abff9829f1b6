#pragma once

#include <span>
#include <string>

#include "leeway/cli/arguments/arguments.h"
#include "leeway/cli/output/report.h"
#include "leeway/dispatcher/json/message_writer.h"

// The verbs of `leeway ctl` for an open run.
namespace leeway::cli {

bool is_about_jobs(const std::string& verb);
// Throws InputError for wrong arguments.
dispatcher::MessageWriter job_request(const Arguments& arguments, const std::string& verb,
                                      std::span<const std::string> words);
// Builds a report from a `job` or a `jobs` message.
Report jobs_report(const std::string& line);

}  // namespace leeway::cli
