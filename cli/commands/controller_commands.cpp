#include <fmt/core.h>

#include <csignal>
#include <limits>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/cli/programs/child_process.h"
#include "leeway/cli/settings/external_command.h"
#include "leeway/dispatcher/controller/bridges/bridges.h"
#include "leeway/dispatcher/controller/controller.h"
#include "leeway/sim/robot/robot.h"

namespace leeway::cli {
namespace {

// The time from SIGTERM to SIGKILL. It is shorter than the dispatcher's timeout for the answer to a cancel.
constexpr double seconds_to_stop = 5;

std::string last_line_of(std::string text) {
    text.erase(text.find_last_not_of(" \t\r\n") + 1);
    return text.substr(text.rfind('\n') + 1);
}

void run_program(std::vector<std::string> words, const controller::Action& action) {
    words.push_back(action.name);
    words.insert(words.end(), action.args.begin(), action.args.end());
    const ChildResult child =
        run_child(words,
                  {.seconds = std::numeric_limits<double>::infinity(),
                   .grace_seconds = seconds_to_stop,
                   .echoes = true,
                   .environment = {fmt::format("LEEWAY_ID={}", action.id),
                                   fmt::format("LEEWAY_SECONDS={}", action.seconds), "LEEWAY_JOB=" + action.job}},
                  action.stop);
    // After SIGTERM, exit code 0 may only mean a clean shutdown, so the action does not count as finished.
    if (child.was_asked_to_stop) {
        throw controller::Cancelled();
    }
    if (child.ending != ChildResult::Ending::exited || child.number != 0) {
        const std::string last_line = last_line_of(child.tail);
        throw std::runtime_error(fmt::format("{} {}{}", words.front(),
                                             child.ending == ChildResult::Ending::exited
                                                 ? fmt::format("ended with exit code {}", child.number)
                                                 : fmt::format("was ended by signal {}", child.number),
                                             last_line.empty() ? "" : ": " + last_line));
    }
}

controller::Options options_of(const sim::RobotLink& link) {
    controller::Options options{.name = link.identity.name,
                                .agents = link.identity.agents,
                                .actions = link.identity.actions,
                                .token = link.connection_options.token,
                                .patience_seconds = link.patience_seconds};
    for (const dispatcher::Address& address : link.connection_options.addresses()) {
        options.addresses.push_back(address.text());
    }
    if (link.connection_options.tls) {
        options.tls_ca = link.connection_options.tls->authority;
    }
    return options;
}

controller::Summary run_programs(const Arguments& arguments, const controller::Options& options) {
    refuse_if(arguments.settings.contains("delay") || arguments.settings.contains("duration") ||
                  arguments.settings.contains("failure_rate"),
              "--duration, --failure-rate and --delay are for the stand-in, and not for --exec");
    const std::vector<std::string> command =
        NameSetting{*arguments.exec, "--exec"}.look_up([](const std::string& text) {
            std::vector<std::string> words = split_words(text);
            require_program(words.empty() ? "" : words.front());
            return words;
        });
    controller::Controller robot(options);
    robot.on("*", [&](const controller::Action& action) { run_program(command, action); });
    return robot.run();
}

}  // namespace

Report act_as_robot(const Arguments& arguments, const Settings& settings) {
    const sim::RobotLink link{dispatcher_connection_options(arguments, settings),
                              {arguments.name, arguments.agents, arguments.actions},
                              settings.patience_seconds};
    log_with_clock();
    return summary_report(arguments.exec ? run_programs(arguments, options_of(link))
                                         : sim::run_robot({link, disturbance_by_name(settings.world)}));
}

Report act_as_bridge(const Arguments& arguments, const Settings& settings) {
    const SourceText source = SourceText::read(arguments.config);
    const JsonDocument document(source);
    const dispatcher::ConnectionOptions connection_options = dispatcher_connection_options(arguments, settings);
    std::signal(SIGPIPE, SIG_IGN);  // libmosquitto does not suppress SIGPIPE when it writes.
    const auto run = [&](const auto& section) {
        log_with_clock();
        return summary_report(bridges::run_bridge(section, connection_options));
    };
    return arguments.command == Command::bridge_ros
               ? run(bridges::ros::read_settings(document.root().member("ros")))
               : run(bridges::vda::read_settings(document.root().member("vda5050"), arguments.config));
}

}  // namespace leeway::cli
