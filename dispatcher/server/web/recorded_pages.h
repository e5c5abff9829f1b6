#pragma once

#include <string>
#include <string_view>

#include "leeway/dispatcher/server/web/recorded_run_view.h"
#include "leeway/dispatcher/server/web/site.h"

// Pages for finished runs and studies. The `serve_` functions run until SIGINT or SIGTERM, and throw as Site does.
namespace leeway::web {

void serve_recorded_view(RecordedRunView recorded_view, const SiteOptions& options);

// `summary` is what `leeway simulate --runs N --json` prints.
void serve_monte_carlo(std::string_view summary, const SiteOptions& options);
std::string write_monte_carlo_page(std::string_view summary);

}  // namespace leeway::web
