#pragma once

#include <string>

#include "leeway/cli/output/report.h"
#include "leeway/support/json_document.h"

namespace leeway::cli {

// Builds a report from a `status` message of the protocol. The message is also the report's JSON form.
Report status_report(const std::string& line);
// Lists the `health` and the `positions` of a dispatcher's answer, if it has any.
void add_machine_lines(const JsonValue& answer, Report& report);
// Builds an explanation from a `status` message: of its explained steps, or else of the critical path and deadlines.
Report explanation_report(const std::string& line);

}  // namespace leeway::cli
