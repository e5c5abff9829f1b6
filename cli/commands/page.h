#pragma once

#include <memory>
#include <optional>
#include <string>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/server/web/live_content.h"
#include "leeway/dispatcher/server/web/recorded_run_view.h"

// From the settings to the web page. All of it throws InputError and EnvironmentError.
namespace leeway::cli {

web::RecordedRunView recorded_view_of(trace::Storage& storage, const Settings& settings);

// Only the flag counts, and not the configuration's `web`: a command that would end is not to stay up unasked.
bool is_page_asked_for(const Arguments& arguments, const Settings& settings);
// For settings that have `web`.
web::SiteOptions site_options(const Settings& settings);

// By --web or --page-out.
bool is_result_shown(const Arguments& arguments, const Settings& settings);

// Where a simulation is recorded: its --trace, or else memory if there is to be a page, or else null.
std::unique_ptr<trace::Storage> storage_for_simulation(const Arguments& arguments, const Settings& settings);
// These write --page-out, and for --web have the program serve the page once the report is printed.
void show_trace(trace::Storage& storage, const Arguments& arguments, const Settings& settings, Report& report);
void show_study(const Arguments& arguments, const Settings& settings, Report& report);

// The page of a dispatcher, if the settings ask for one.
class LivePage {
public:
    // `trace_path` is empty for a service, which names its own, and for a run that keeps no trace.
    LivePage(const Settings& settings, const std::string& trace_path);
    ~LivePage();
    LivePage(const LivePage&) = delete;
    LivePage& operator=(const LivePage&) = delete;

    // Those of the settings, with a way in for the page.
    const dispatcher::PortOptions& port() const { return port_; }
    // Where a run that keeps no trace has to write its records; null if there is no page.
    trace::Storage* memory() const { return memory_.get(); }
    // With its real port.
    std::optional<dispatcher::Address> address() const;

private:
    dispatcher::PortOptions port_;
    std::shared_ptr<trace::Storage> memory_;
    std::optional<web::LiveContent> content_;
    std::optional<web::Site> site_;
};

}  // namespace leeway::cli
