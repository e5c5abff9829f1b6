#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/server/web/live_content.h"
#include "leeway/dispatcher/server/web/shared_trace.h"

// Sets up the web page from the settings. These functions throw InputError and EnvironmentError.
namespace leeway::cli {

// Returns whether --web is given. The configuration's `web` does not count: it must not keep a short command running.
bool is_page_asked_for(const Arguments& arguments, const Settings& settings);
// Returns whether --web or --page-out asks for a page.
bool is_result_shown(const Arguments& arguments, const Settings& settings);

// Returns the storage for a simulation's trace: --trace if given, else memory if a page is needed, else null.
std::unique_ptr<trace::Storage> storage_for_simulation(const Arguments& arguments, const Settings& settings);
// These two functions write --page-out. For --web, they make the program serve the page after it prints the report.
void show_trace(trace::Storage& storage, const Arguments& arguments, const Settings& settings, Report& report);
void show_study(const Arguments& arguments, const Settings& settings, Report& report);

// The web page of a live dispatcher. It serves nothing unless the settings ask for a page.
class LivePage {
public:
    // `trace_path` is empty for a service, which names its own traces, and for a run that keeps no trace.
    LivePage(const Settings& settings, const std::string& trace_path);
    ~LivePage();
    LivePage(const LivePage&) = delete;
    LivePage& operator=(const LivePage&) = delete;

    // Returns the port options from the settings, plus the in-process channel that the page uses.
    const dispatcher::PortOptions& port() const { return port_; }
    // Returns a function that opens a service's trace by its name, or with no name the run's own. Any thread may call
    // it.
    const std::function<std::unique_ptr<trace::Storage>(const std::string&)>& trace_opener() const { return open_; }
    // Returns the in-memory trace for a run that keeps no trace. Null unless a page or a forecast reads it.
    trace::Storage* memory() const { return memory_.get(); }
    // Returns the page's address, with the port that was actually bound.
    std::optional<dispatcher::Address> address() const;

private:
    dispatcher::PortOptions port_;
    std::shared_ptr<web::SharedTrace> memory_;
    std::function<std::unique_ptr<trace::Storage>(const std::string&)> open_;
    std::optional<web::LiveContent> content_;
    std::optional<web::Site> site_;
};

}  // namespace leeway::cli
