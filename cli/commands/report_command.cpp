#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/page.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/dispatcher/server/web/page.h"
#include "leeway/support/text.h"

namespace leeway::cli {

Report write_report_page(const Arguments& arguments, const Settings& settings) {
    const std::unique_ptr<trace::Storage> storage = open_trace(arguments.trace, settings);
    const web::RecordedRunView recorded_view = recorded_view_of(*storage, settings);
    if (!recorded_view.notice.empty()) {
        log_warning(recorded_view.notice);
    }
    const std::string page = web::write_page(recorded_view.json);
    write_to(arguments.out, page);
    Report report;
    report.set("out", arguments.out);
    report.set("bytes", page.size());
    report.set("actions", recorded_view.actions);
    report.set("outlooks", recorded_view.projections);
    report.add_line("Wrote " + destination_name(arguments.out) + ", with " + counted(recorded_view.actions, "action") +
                    ". Open it in a browser.");
    return report;
}

}  // namespace leeway::cli
