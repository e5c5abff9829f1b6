#include <fmt/core.h>

#include <csignal>
#include <limits>

#include "child_process.h"
#include "commands.h"
#include "disturbing.h"
#include "leeway/dispatcher/bridges/bridges.h"
#include "leeway/sim/robot.h"
#include "log.h"
#include "run_report.h"
#include "words.h"

namespace leeway::cli {
namespace {

// Less than a dispatcher waits for the answer to a cancel.
constexpr double seconds_to_stop = 5;

std::string last_line_of(std::string text) {
    text.erase(text.find_last_not_of(" \t\r\n") + 1);
    return text.substr(text.rfind('\n') + 1);
}

void run_program(std::vector<std::string> words, const controller::Action& action) {
    words.push_back(action.action);
    words.insert(words.end(), action.args.begin(), action.args.end());
    const ChildResult child = run_child(
        words,
        {.seconds = std::numeric_limits<double>::infinity(),
         .grace_seconds = seconds_to_stop,
         .echoes = true,
         .environment = {fmt::format("LEEWAY_ID={}", action.id), fmt::format("LEEWAY_SECONDS={}", action.seconds)}},
        action.stop);
    // Even an exit code of 0 may only mean that it has stopped in good order.
    if (child.was_asked_to_stop) {
        throw controller::Cancelled();
    }
    if (child.ending != ChildResult::Ending::exited || child.number != 0) {
        const std::string last_words = last_line_of(child.tail);
        throw std::runtime_error(fmt::format("{} {}{}", words.front(),
                                             child.ending == ChildResult::Ending::exited
                                                 ? fmt::format("ended with exit code {}", child.number)
                                                 : fmt::format("was ended by signal {}", child.number),
                                             last_words.empty() ? "" : ": " + last_words));
    }
}

controller::Summary run_programs(const Arguments& arguments, controller::ControllerOptions options) {
    if (!arguments.fail.empty() || arguments.settings.contains("delay") || arguments.settings.contains("duration") ||
        arguments.settings.contains("failure_rate")) {
        throw InputError("--duration, --failure-rate, --fail and --delay are for the stand-in, and not for --exec");
    }
    const std::vector<std::string> command =
        NameSetting{*arguments.exec, "--exec"}.look_up([](const std::string& text) {
            std::vector<std::string> words = split_words(text);
            require_program(words.empty() ? "" : words.front());
            return words;
        });
    controller::Controller robot(std::move(options));
    robot.on("*", [&](const controller::Action& action) { run_program(command, action); });
    return robot.run();
}

}  // namespace

Report act_as_robot(const Arguments& arguments, const Settings& settings) {
    const controller::ControllerOptions options{dispatcher_contact(arguments, settings),
                                                {arguments.name, arguments.agents, arguments.actions},
                                                settings.patience_seconds};
    log_with_clock();
    return summary_report(arguments.exec
                              ? run_programs(arguments, options)
                              : sim::run_robot({options, disturbance_by_name(settings.world), arguments.fail}));
}

Report act_as_bridge(const Arguments& arguments, const Settings& settings) {
    const SourceText source = SourceText::read(arguments.config);
    const JsonDocument document(source);
    const dispatcher::Contact contact = dispatcher_contact(arguments, settings);
    std::signal(SIGPIPE, SIG_IGN);  // libmosquitto writes without guarding against it.
    const auto run = [&](const auto& section) {
        log_with_clock();
        return summary_report(bridges::run_bridge(section, contact));
    };
    return arguments.command == Command::bridge_ros
               ? run(bridges::ros::read_settings(document.root().member("ros")))
               : run(bridges::vda::read_settings(document.root().member("vda5050"), arguments.config));
}

}  // namespace leeway::cli
