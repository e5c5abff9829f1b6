#include "leeway/cli/settings/settings_writer.h"

#include <fmt/core.h>

#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::cli {

std::string write_dispatch_settings(const Settings& settings) {
    return dispatcher::to_configuration(settings).line();
}

std::string write_run_settings(const Settings& settings, bool is_live) {
    dispatcher::MessageWriter object = dispatcher::to_configuration(settings);
    if (settings.lanes) {
        object.text("lanes", settings.lanes->name);
    }
    if (is_live && settings.has_external_clock) {
        object.text("clock", "external");
    }
    if (is_live && settings.link.has_tokens()) {
        object.flag("require_token", true);
    }
    if (is_live) {
        return object.number("speed", settings.speed).number("patience", settings.patience_seconds).line();
    }
    const sim::Disturbance& disturbance = settings.world.disturbance;
    object.text("delay", fmt::format("{}:{}", disturbance.min_factor, disturbance.max_factor));
    return object.text("seed", std::to_string(disturbance.seed)).line();
}

}  // namespace leeway::cli
