#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace leeway::cli {

enum class ExitCode : std::uint8_t { good = 0, negative = 1, bad_input = 2, environment = 3 };

enum class Command : std::uint8_t {
    demo,
    init,
    plan,
    check,
    partialize,
    compile,
    network_check,
    network_minimize,
    simulate,
    fleet,
    run,
    serve,
    resume,
    replay,
    forecast,
    report,
    archive,
    audit,
    explain,
    ctl,
    robot,
    bridge_vda5050,
    bridge_ros
};

// The parsed command line. Values are still text.
struct Arguments {
    Command command = Command::check;
    std::string domain;
    std::string problem;
    std::string plan;
    std::string jobs;
    std::string network;
    std::string config;
    std::string trace;
    std::vector<std::string> audited;  // DOMAIN PROBLEM PLAN LOG..., or only traces.

    std::string out;
    std::string plan_out;
    std::string network_out;
    std::string dot_out;
    std::string csv_out;
    std::string chrome_out;
    std::string bounds_out;
    std::string page_out;
    std::string samples_out;
    bool no_trace = false;
    bool is_standby = false;
    bool removes = false;
    bool json = false;
    bool quiet = false;
    bool logs_json = false;
    bool strict = false;

    // The flags that a configuration file can also set, by their key there.
    std::map<std::string, std::vector<std::string>> settings;

    std::string step;
    bool lists_windows = false;
    std::string at = "0";
    std::optional<std::string> until;
    std::optional<std::string> downtime;
    std::string unit = "1";
    std::optional<std::string> origin;

    // For `simulate` and `fleet`.
    std::optional<std::string> runs;
    std::vector<std::string> policies;
    bool keeps_samples = false;  // No flag sets it. It asks for `Report::samples`.
    std::string fleet_folder;
    bool is_live = false;
    bool only_connects = false;

    std::vector<std::string> what_if;  // For `forecast`.

    // For `ctl`.
    std::vector<std::string> words;
    std::optional<std::string> goal;
    std::optional<std::string> since;
    bool appends = false;
    std::string job_objects;
    std::string job_init;
    std::optional<std::string> from_station;
    std::optional<std::string> to_station;
    std::optional<std::string> due;
    std::optional<std::string> priority;
    std::optional<std::string> age;
    std::vector<std::string> to_stop;

    std::string run;
    std::string plan_settings;
    bool follows = false;

    std::string folder = "leeway-runs";  // For `serve` and `init`.
    std::optional<std::string> example;
    std::string layout;
    std::string vehicles;
    std::optional<std::string> broker;

    std::string name;  // The name of a robot or of a submission.
    std::optional<std::string> exec;
    std::string connect;
    std::optional<std::vector<std::string>> agents;
    std::optional<std::vector<std::string>> actions;
};

// Returns the flag for a configuration key: "--time-limit" for "time_limit".
std::string flag_of(const std::string& key);

// Throws InputError with the message if the usage is wrong, as when two flags do not go together.
void refuse_if(bool is_wrong, const char* message);

// Parses the words after the program's name. Returns an exit code if there is nothing more to do, as after --help.
// Throws InputError for bad usage.
std::variant<Arguments, ExitCode> parse_arguments(const std::vector<std::string>& words);

}  // namespace leeway::cli
