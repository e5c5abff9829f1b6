#include "leeway/cli/commands/page.h"

#include <fmt/core.h>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/lanes.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/dispatcher/server/web/page.h"
#include "leeway/dispatcher/server/web/recorded_pages.h"
#include "leeway/dispatcher/server/web/recorded_run_view.h"

namespace leeway::cli {
namespace {

// Loads a trace's plan for the page. `lanes` overrides the recorded setting. A type that the domain lacks is ignored,
// since a service takes plans of any domain.
web::TracedPlan load_traced_plan(trace::Storage& storage, const std::optional<NameSetting>& lanes) {
    RecordedRun recorded = read_recorded_run(storage, Notices::withheld);
    const std::optional<NameSetting>& name = lanes ? lanes : recorded.settings.lanes;
    const model::TypeId type = name ? recorded.loaded.task.domain.types.find(name->name) : model::TypeId();
    return {std::make_shared<model::Task>(std::move(recorded.loaded.task)),
            std::make_shared<dispatcher::DispatchPlan>(std::move(recorded.plan)),
            type.valid() ? std::optional(type) : std::nullopt};
}

web::SiteOptions site_options(const Settings& settings) {
    return {settings.link.web.value(), settings.link.web_hosts, port_options(settings.link)};
}

web::RecordedRunView recorded_view_of(trace::Storage& storage, const Settings& settings) {
    const web::TracedPlan traced = load_traced_plan(storage, settings.lanes);
    find_lane_type(*traced.task, settings);  // Unlike a live page, this rejects an unknown --lanes type.
    const ProgressLabel progress("drawing the page");
    return web::make_recorded_view(traced, storage);
}

}  // namespace

Report write_report_page(const Arguments& arguments, const Settings& settings) {
    const std::unique_ptr<trace::Storage> storage = open_trace(arguments.trace, settings);
    const web::RecordedRunView recorded_view = recorded_view_of(*storage, settings);
    if (!recorded_view.notice.empty()) {
        log_warning(recorded_view.notice);
    }
    const std::string page = web::write_page(recorded_view.json);
    write_to(arguments.out, page);
    Report report{{"out", arguments.out},
                  {"bytes", page.size()},
                  {"actions", recorded_view.actions},
                  {"outlooks", recorded_view.projections}};
    std::string span;
    if (const std::optional<web::RecordedRunView::Part>& part = recorded_view.part) {
        report.set("part", part->number);
        report.set("from", part->from);
        report.set("to", part->to);
        span = fmt::format(" of part {} of the trace, from {} to {}", part->number, part->from.text(), part->to.text());
    }
    report.add_line("Wrote " + destination_name(arguments.out) + ", with " + counted(recorded_view.actions, "action") +
                    span + ". Open it in a browser.");
    return report;
}

bool is_page_asked_for(const Arguments& arguments, const Settings& settings) {
    return arguments.settings.contains("web") && settings.link.web;
}

bool is_result_shown(const Arguments& arguments, const Settings& settings) {
    return is_page_asked_for(arguments, settings) || !arguments.page_out.empty();
}

std::unique_ptr<trace::Storage> storage_for_simulation(const Arguments& arguments, const Settings& settings) {
    if (!arguments.trace.empty()) {
        return arguments.trace == standard_stream ? trace_on_standard_output(is_result_shown(arguments, settings))
                                                  : trace::create_simulation_trace(arguments.trace);
    }
    return is_result_shown(arguments, settings) ? std::make_unique<trace::MemoryStorage>("the simulation") : nullptr;
}

void show_trace(trace::Storage& storage, const Arguments& arguments, const Settings& settings, Report& report) {
    web::RecordedRunView recorded_view = recorded_view_of(storage, settings);
    write_if_asked(arguments.page_out, [&] { return web::write_page(recorded_view.json); });
    if (is_page_asked_for(arguments, settings)) {
        report.afterwards = [options = site_options(settings), recorded_view = std::move(recorded_view)]() mutable {
            web::serve_recorded_view(std::move(recorded_view), options);
        };
    }
}

void show_study(const Arguments& arguments, const Settings& settings, Report& report) {
    write_if_asked(arguments.page_out, [&] { return web::write_monte_carlo_page(report.render(true)); });
    if (is_page_asked_for(arguments, settings)) {
        report.afterwards = [options = site_options(settings), summary = report.render(true)] {
            web::serve_monte_carlo(summary, options);
        };
    }
}

LivePage::LivePage(const Settings& settings, const std::string& trace_path) : port_(port_options(settings.link)) {
    if (settings.link.web || settings.forecast_level) {
        memory_ = std::make_shared<web::SharedTrace>();
    }
    open_ = [trace_path, settings, memory = memory_](const std::string& name) {
        const std::string& path = name.empty() ? trace_path : name;
        return path.empty() ? memory->open() : open_trace(path, settings);
    };
    if (!settings.link.web) {
        return;
    }
    content_.emplace([open = open_](const dispatcher::RunSummary& run) { return open(run.trace); },
                     [lanes = settings.lanes](trace::Storage& storage) { return load_traced_plan(storage, lanes); });
    site_.emplace(site_options(settings), *content_);
    port_.in_process_channel = &content_->in_process_channel();
}

LivePage::~LivePage() {
    if (content_) {
        content_->in_process_channel().shut();  // Needed if the dispatcher never opened the channel.
        content_->linger();
    }
}

std::optional<dispatcher::Address> LivePage::address() const {
    return site_ ? std::optional(site_->address()) : std::nullopt;
}

}  // namespace leeway::cli
