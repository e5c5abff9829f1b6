#include "leeway/cli/arguments/usage.h"

#include "leeway/cli/arguments/options.h"

namespace leeway::cli {
namespace {

using namespace options;

Option out(const std::string& help) {
    return output("--out", &Arguments::out, help);
}

Option page_out() {
    return output("--page-out", &Arguments::page_out, "Write the result as one web page that works offline");
}

Option trace_to_read() {
    return required(path("TRACE", &Arguments::trace, "The trace, which holds the plan and the settings"));
}

Option trace_to_keep() {
    return path("--trace", &Arguments::trace, "Keep a trace, for 'leeway replay' and 'leeway report'");
}

OptionGroup replanning_with_planner() {
    return replanning() + planner("For --replan") + planner_timeout();
}

Usage demo() {
    return {Command::demo, "demo", "See it work on examples that are built in"};
}

Usage init() {
    return {Command::init,
            "init",
            "Write an example to start from",
            {{"The example",
              {required(text("FOLDER", "FOLDER", &Arguments::folder, "Where to; no file is overwritten")),
               among({"fleet", "warehouse", "service"},
                     text("--example", "NAME", &Arguments::example,
                          "fleet (default): trucks, with a controller in Python; warehouse: for the VDA 5050 and ROS 2 "
                          "bridges; service: a systemd unit"))}}}};
}

Usage check() {
    return {
        Command::check,
        "check",
        "Say whether a plan is valid, and if not, why",
        {plan() + flag("--strict", &Arguments::strict, "Judge times as VAL does: no rounding, no missing separation")}};
}

Usage partialize() {
    return {Command::partialize,
            "partialize",
            "Keep only the orderings that matter",
            {plan() + epsilon(),
             {"Output",
              {output("--plan-out", &Arguments::plan_out, "Write the earliest schedule, as a PDDL plan"),
               out("Write the ordered plan as JSON, with each ordering's reason"),
               output("--dot-out", &Arguments::dot_out, "Write the ordered plan for Graphviz")}},
             search()}};
}

Usage compile() {
    return {Command::compile,
            "compile",
            "Compile a plan to a minimal dispatchable network",
            {plan(), {"Output", {out("Write the network as JSON")}}, timing(), search()}};
}

Usage explain() {
    return {Command::explain,
            "explain",
            "Show the critical path and the deadlines, or why one action waits",
            {plan(false),
             {"The question",
              {text("--step", "ACTION", &Arguments::step, "Explain this action, such as '(drive t a b)'"),
               text("--at", "T", &Arguments::at, "Simulate until this time first (default 0)")}},
             connection("Without files, the live run to ask"),
             timing() + margin(),
             incidents(),
             search()}};
}

Usage simulate() {
    return {Command::simulate,
            "simulate",
            "Dispatch a plan in simulated time",
            {plan(), incidents(), study(), run_outputs() + trace_to_keep() + page_out(), timing() + margin(), search(),
             replanning(), page(), access()}};
}

Usage fleet() {
    const OptionGroup scenario{
        "The scenario",
        {setting("towns", "N", "Each has an airport (default: 3, or one for two trucks)"),
         setting("sites", "N", "In each town (default 4)"), setting("docks", "N", "At each site (default 1)"),
         setting("trucks", "N", "Default: two for each town"), setting("planes", "N", "Default: one for two towns"),
         setting("packages", "N", "Default: two for each truck"),
         setting("window", "T", "How much wider than its planned delivery a package's window is (default 120)"),
         setting("padding", "SHARE", "The time that the plan leaves free after each action (default 0.3)"),
         setting("scenario", "N", "Seed of the map and the packages (default: --seed)")}};
    const OptionGroup hazards =
        disturbances() + setting("traffic", "SHARE", "Deviation of a road's time (default 0.15)") +
        setting("fuel_spread", "SHARE", "Deviation of fuel use (default 0.08)") +
        setting("noise", "SHARE", "Deviation of a reading, by the tank's capacity (default 0.02)") + breakdowns() +
        setting("dropouts", "CHANCE:T", "With this chance a vehicle loses its link for T during an action") +
        repeated(setting("script", "SENTENCE", "An incident, in one of the forms below"));
    const OptionGroup modes{
        "In place of one simulated run",
        {text("--out", "FOLDER", &Arguments::fleet_folder, "Only write its PDDL, plan and configuration there"),
         flag("--live", &Arguments::is_live, "Run in real time: a dispatcher, and a controller for each vehicle"),
         flag("--controllers", &Arguments::only_connects, "Be only those controllers, for a dispatcher of yours"),
         text("--connect", "ADDRESS", &Arguments::connect, "Likewise, for the one at HOST:PORT or unix:PATH")}};
    return {
        Command::fleet,
        "fleet",
        "Make up a logistics fleet with a plan, and run it under trouble",
        {scenario, hazards, modes, study(), run_outputs() + trace_to_keep() + page_out(), timing() + margin(), search(),
         replanning_with_planner(), live("10"), page(),
         port() + setting("tls_ca", "FILE", "For the controllers: use TLS, and trust the certificates in this file")},
        R"(Incidents:
  'truck2 stalls at 40 for 25'      It stands still, and says when it will be done
  'plane1 loses link at 30 for 10'  It works on, but neither hears nor is heard
  'truck1 leaks 20 at 50'           It loses so many litres
  'truck1 reads 5 at 50'            It reports so many, whatever it has
  'town2 jams at 10 for 60'         Drives that begin there meanwhile take twice as long)"};
}

Usage run() {
    return {
        Command::run,
        "run",
        "Dispatch a plan to robot controllers, in real time",
        {plan(),
         live() + among({"wall", "external"},
                        setting("clock", "WHICH", "wall (default), or external: only a 'time' message moves it")),
         run_outputs() +
             path("--trace", &Arguments::trace,
                  "Keep the trace in this new file, or in etcd (default: leeway-DATE-RUN.trace, here)") +
             flag("--no-trace", &Arguments::no_trace, "Keep no trace; a crash or Ctrl-C then ends the run for good"),
         timing() + margin(), search(), replanning(), page(), port(), etcd() + lease()}};
}

Usage serve() {
    const OptionGroup store{"Where the runs are kept; it goes on with those that it finds",
                            {text("--dir", "FOLDER", &Arguments::folder, "In this folder (default: leeway-runs)"),
                             text("--trace", "URL", &Arguments::folder, "Or in etcd")}};
    return {Command::serve,
            "serve",
            "Stay up, and run the plans that 'leeway ctl submit' brings",
            {store, live(), timing() + margin(), replanning_with_planner(), page(), port(), etcd() + lease()}};
}

Usage resume() {
    const OptionGroup run{
        "The run",
        {trace_to_read(), setting("listen", "ADDRESS", "Where controllers connect (default: where they last did)"),
         flag("--standby", &Arguments::is_standby, "Follow a run in etcd, and take over when its leader is gone"),
         setting("patience", "S", "Seconds to wait for news when the run can go no further"),
         text("--downtime", "S", &Arguments::downtime,
              "Seconds since the trace's last record, where the clocks cannot tell"),
         setting("planner", "COMMAND", "For a run that was begun with --replan; a trace holds no command"),
         planner_timeout()}};
    return {Command::resume,
            "resume",
            "Go on with a live run that was interrupted",
            {run, run_outputs(), page(), port(), etcd() + lease()}};
}

Usage ctl() {
    const OptionGroup request{
        "The request",
        {among(std::vector<std::string>(ctl_verbs.begin(), ctl_verbs.end()),
               required(repeated(list("COMMAND", "", &Arguments::words, "One of those below, with its arguments")))),
         text("--run", "NUMBER", &Arguments::run, "Which of a service's runs, if there are several"),
         text("--name", "NAME", &Arguments::name, "With submit: a name for the list (default: the plan's file)"),
         path("--settings", &Arguments::plan_settings,
              "With submit: a configuration of deadlines, bounds, retries and repair for this plan"),
         flag("--follow", &Arguments::follows, "With submit: then follow it"),
         text("--age", "SECONDS", &Arguments::age, "With reading or fact: how long ago it was measured (default 0)"),
         text("--goal", "CONDITION", &Arguments::goal, "With problem, plan or replan: in place of the run's goal"),
         text("--since", "T", &Arguments::since, "With plan: the run's time that is its time 0 (default: now)"),
         list("--cancel", "ID,ID", &Arguments::to_stop, "With plan: ids of actions under way that it does without")}};
    return {Command::ctl,
            "ctl",
            "Ask a live run or a service how it stands, or tell it what to do",
            {request, connection("The dispatcher")},
            R"(Commands (ACTION is an id, or a step such as '(drive t a b)'):
  status                      What runs, what waits, and the warnings that stand
  explain [ACTION]            The critical path and the deadlines, or why ACTION waits
  pause, resume               Stop and restart releases; only VDA 5050 vehicles also stand still
  abort                       Cancel what is under way, and end the run
  cancel ACTION               Stop it, or keep it from being released
  retry ACTION                Release it again
  done ACTION                 Settle it as done: its effects apply
  failed ACTION               Settle it as failed, for good
  reading '(fuel t)' NUMBER   Replace the model's value
  fact '(open d)' true|false  Likewise
  problem                     Print the PDDL problem that is left, for a planner
  plan FILE                   Swap this plan in for all that has not begun; - is standard input
  replan                      Have the run's own planner make one
  follow                      Show progress and warnings until the run is done
  time T                      Set an external clock
  submit DOMAIN PROBLEM PLAN  Queue a plan at a service
  runs                        List a service's runs; 'abort --run NUMBER' cancels one)"};
}

Usage robot() {
    const OptionGroup controller{
        "The controller",
        {list("--agents", "NAME,NAME", &Arguments::agents, "Take only the actions of these objects (default: all)"),
         list("--actions", "NAME,NAME", &Arguments::actions, "Take only actions of these names (default: all)"),
         text("--name", "NAME", &Arguments::name, "Its name (default: made from what it takes)"),
         text("--exec", "COMMAND", &Arguments::exec,
              "Run this for each action, with the action's name and arguments appended")}};
    return {Command::robot,
            "robot",
            "Be a controller: a stand-in, or one that runs a program for each action",
            {controller,
             connection("The dispatcher") +
                 setting("patience", "S", "Seconds to keep trying to reach the dispatcher (default 60)"),
             disturbances()}};
}

Usage bridge_vda5050() {
    return {Command::bridge_vda5050,
            "bridge vda5050",
            "For VDA 5050 vehicles, through an MQTT broker",
            {connection("The dispatcher")}};
}

Usage bridge_ros() {
    return {Command::bridge_ros, "bridge ros", "For ROS 2 actions, through rosbridge", {connection("The dispatcher")}};
}

Usage replay() {
    const OptionGroup question{
        "The trace",
        {trace_to_read(), text("--until", "T", &Arguments::until, "Show how the run stood at this time"),
         text("--step", "ACTION", &Arguments::step, "With --until, explain this action"),
         setting("speed", "X", "Play it in real time, at X plan units a second"),
         setting("listen", "ADDRESS", "With --speed, play it to subscribers who connect here")}};
    const OptionGroup what_if{
        "What if",
        {path("--plan", &Arguments::plan, "Simulate this plan with the recorded durations, failures and news"),
         path("--problem", &Arguments::problem, "Likewise, with this problem")}};
    return {
        Command::replay,
        "replay",
        "Rerun a trace: check it, look into it, export it, or ask what if",
        {question,
         run_outputs() + output("--csv-out", &Arguments::csv_out, "Write each attempt as a row, for a spreadsheet") +
             output("--chrome-out", &Arguments::chrome_out, "Write Chrome trace events, for Perfetto"),
         what_if, timing() + margin(), repair(), page(), port(), etcd()},
        "Any setting that differs from the trace's, from --config or a flag, also asks what if."};
}

Usage report() {
    return {Command::report,
            "report",
            "Write a trace as one web page that works offline",
            {{"The report",
              {trace_to_read(), required(out("The HTML file to write")),
               setting("lanes", "TYPE", "Give each object of this PDDL type a lane")}},
             etcd()}};
}

Usage audit() {
    const OptionGroup logs{
        "The logs",
        {required(repeated(list("FILES", "FILE", &Arguments::audited,
                                "DOMAIN PROBLEM PLAN LOG..., or only traces; a log is a time-stamped plan, JSON lines, "
                                "CSV or a trace"))),
         text("--unit", "S", &Arguments::unit,
              "Seconds of the log, or whatever its numbers count, in a plan unit (default 1)"),
         text("--origin", "WHEN", &Arguments::origin,
              "Plan time 0, as the log writes times (default: 0, or for dates the first start)"),
         setting("tolerance", "T", "How far a printed duration of the plan may be off (default 0.001)"),
         output("--bounds-out", &Arguments::bounds_out, "Write the durations seen, as bounds in a configuration")}};
    return {Command::audit,
            "audit",
            "Find what broke, and where the time went, in any executive's log",
            {logs, timing(), etcd()}};
}

Usage archive() {
    return {Command::archive,
            "archive",
            "Copy a trace from etcd to a file",
            {{"The copy",
              {required(text("URL", "", &Arguments::trace, "The trace")), required(out("The new file")),
               flag("--remove", &Arguments::removes, "Then remove it from etcd; its run must be over")}},
             etcd()}};
}

OptionGroup network() {
    return {"The network",
            {required(path("NETWORK", &Arguments::network, "The network, as JSON or GraphML; - is standard input"))}};
}

Usage network_check() {
    return {
        Command::network_check, "network check", "Say whether a network is consistent, or controllable", {network()}};
}

Usage network_minimize() {
    return {Command::network_minimize,
            "network minimize",
            "Find a network's minimal dispatchable form",
            {network() + out("Write the minimal network")}};
}

}  // namespace

std::vector<Usage> all_usages() {
    std::vector<Usage> usages;
    for (const auto make : {demo,       init,   check,  partialize, compile, explain,       simulate,
                            fleet,      run,    serve,  resume,     ctl,     robot,         bridge_vda5050,
                            bridge_ros, replay, report, audit,      archive, network_check, network_minimize}) {
        Usage usage = make();
        std::vector<Option>& common = usage.groups.emplace_back(general()).options;
        if (usage.command == Command::demo || usage.command == Command::init) {
            common.erase(common.begin());  // These commands take no --config.
        } else {
            common.front().is_required = usage.first_word() == "bridge";
        }
        usages.push_back(std::move(usage));
    }
    return usages;
}

std::string first_word_help(const Usage& usage) {
    if (usage.second_word().empty()) {
        return usage.help;
    }
    return usage.first_word() == "bridge" ? "Be the controller of machines that speak another protocol"
                                          : "Check or minimize a temporal network of your own";
}

}  // namespace leeway::cli
