#include "leeway/cli/arguments/usage.h"

#include <utility>

namespace leeway::cli {
namespace {

using Arity = Option::Arity;
using Values = std::vector<std::string>;

// The kinds of option. Each stores its value in a field of Arguments.

Option flag(std::string name, bool Arguments::* field, std::string help) {
    const auto store = [field](Arguments& arguments, const Values& values) { arguments.*field = values[0] == "true"; };
    return {std::move(name), "", std::move(help), store, Arity::none};
}

template <class Field>
Option text(std::string name, std::string value, Field Arguments::* field, std::string help) {
    const auto store = [field](Arguments& arguments, const Values& values) { arguments.*field = values.back(); };
    return {std::move(name), std::move(value), std::move(help), store};
}

template <class Field>
Option list(std::string name, std::string value, Field Arguments::* field, std::string help) {
    const auto store = [field](Arguments& arguments, const Values& values) { arguments.*field = values; };
    return {std::move(name), std::move(value), std::move(help), store, Arity::list};
}

Option path(std::string name, std::string Arguments::* field, std::string help) {
    return text(std::move(name), "FILE", field, std::move(help));
}

Option output(std::string name, std::string Arguments::* field, const std::string& help) {
    return path(std::move(name), field, help + "; - is standard output");
}

// The flag for a configuration key.
Option setting(const std::string& key, std::string value, std::string help, Arity arity = Arity::one) {
    const auto store = [key](Arguments& arguments, const Values& values) { arguments.settings[key] = values; };
    return {flag_of(key), std::move(value), std::move(help), store, arity};
}

Option toggle(const std::string& key, std::string help) {
    return setting(key, "", std::move(help), Arity::none);
}

Option required(Option option) {
    option.is_required = true;
    return option;
}

Option repeated(Option option) {
    option.arity = Arity::repeated;
    option.help += option.is_positional() ? "" : "; repeatable";
    return option;
}

Option among(Values choices, Option option) {
    option.choices = std::move(choices);
    return option;
}

OptionGroup operator+(const OptionGroup& group, Option option) {
    std::vector<Option> options = group.options();
    options.push_back(std::move(option));
    return {group.title(), std::move(options)};
}

// The options and groups that several commands share.

Option out(const std::string& help) {
    return output("--out", &Arguments::out, help);
}

Option planner(const std::string& purpose) {
    return setting("planner", "COMMAND", purpose + "; it may name {domain}, {problem} and {plan}");
}

const Option domain = path("DOMAIN", &Arguments::domain, "The PDDL domain");
const Option problem = path("PROBLEM", &Arguments::problem, "The PDDL problem");
const Option planner_timeout =
    setting("planner_timeout", "S", "Seconds after which the planner is stopped (default 60, and 5 for a job)");
const Option epsilon = setting("epsilon", "E", "The gap between events that depend on each other (default 0.001)");
const Option margin = setting("margin", "T", "Warn already when a deadline has less slack than this (default 0)");
const Option breakdowns =
    setting("breakdowns", "CHANCE:T", "With this chance an action stalls for T, and its robot says so");
const Option lease =
    setting("lease", "S", "Seconds after a leader's last sign of life until a standby takes over (default 3)");
const Option page_out =
    output("--page-out", &Arguments::page_out, "Write the result as one web page that works offline");
const Option trace_to_read =
    required(path("TRACE", &Arguments::trace, "The trace, which holds the plan and the settings"));
const Option trace_to_keep =
    path("--trace", &Arguments::trace, "Keep a trace, for 'leeway replay' and 'leeway report'");

OptionGroup plan_files(bool is_required) {
    std::vector<Option> options{
        domain,
        problem,
        path("PLAN", &Arguments::plan, "A planner's output, or an ordered plan as JSON; - is standard input"),
        planner("Run this in place of reading PLAN, or of the built-in planner"),
        planner_timeout,
        setting("tolerance", "T", "How far a printed duration may be off, as in VAL (default 0.001)")};
    options[0].is_required = is_required;
    options[0].help += "; or alone, a file of robots' paths, a job shop or a task list";
    return {"The plan", std::move(options)};
}

const OptionGroup plan = plan_files(true);

const OptionGroup search{
    "Search for a better order",
    {among({"makespan", "completion", "orderings", "flexibility"},
           setting("optimize", "WHAT",
                   "Search for the best orderings: by makespan, completion, orderings or flexibility")),
     toggle("reorder", "Let the search put the same actions in any valid order (implies --optimize)"),
     setting("time_limit", "S", "Seconds after which the search ends with the best so far (default 10)"),
     setting("threads", "N", "Threads to work on (default: one for each core)")}};

const OptionGroup repair{
    "Repair in mid-run",
    {toggle("repair", "When a delay, a reading or a failure does harm, re-order what has not begun"),
     setting("repair_budget", "S", "Seconds for one search (default 0.5; 0.01 in an open run)"),
     setting("repair_threshold", "T", "The delay that prompts a search (default: half the mean duration)")}};
const OptionGroup replanning =
    repair + toggle("replan", "When no order will do, ask the planner for a new plan, and swap that in");
const OptionGroup replanning_with_planner =
    replanning + planner("For --replan, in place of the built-in planner") + planner_timeout;

const OptionGroup timing{
    "Deadlines and durations",
    {setting("deadline", "T", "The whole plan must end by this time"),
     setting("bounds", "LO:HI", "Declare that each action takes from LO to HI times its planned duration"),
     toggle("trust_durations", "Overlap actions more, relying on their planned durations"), epsilon}};

const Option probabilistic =
    toggle("probabilistic", "Choose the waits that make success likeliest under --duration and --delay");

const OptionGroup disturbances{
    "Disturbances",
    {setting("delay", "LO:HI", "Scale each duration by its own uniform draw from this range (default 1:1)"),
     repeated(setting("duration", "ACTION=DRAW",
                      "In its place: uniform:LO:HI, normal:MEAN:SD, lognormal:MEAN:SD, recorded:A,B,... or "
                      "recorded:TRACE, as in drive=lognormal:1x:0.2x")),
     repeated(setting("failure_rate", "ACTION=RATE", "The chance that an attempt fails, as in load=0.02")),
     setting("seed", "N", "Seed of the draws (default 1)")}};

const Option history = repeated(setting("history", "FILE", "Also learn durations from this earlier trace"));

// The seed is left out, since a live forecast always has the same.
const OptionGroup live_forecasts{
    "Forecasts, and what they assume",
    {setting("forecast", "[LEVEL]", "Keep a forecast fresh, and warn of a chance below this (default 0.9)",
             Arity::one_or_none),
     history, disturbances.options()[0], disturbances.options()[1], disturbances.options()[2]}};

const OptionGroup incidents =
    disturbances + repeated(setting("late", "ACTION=T", "Make an action take T longer, as in '(drive t a b)=20'")) +
    repeated(setting("failing", "ACTION=N", "Make an action's first N attempts fail, as in '(drive t a b)=1'")) +
    repeated(setting("news", "T:WHAT=VALUE",
                     "Report a reading or a fact, as in '5:(fuel t)=3' or '5:(open d)=false,age=2'")) +
    breakdowns + setting("instant_duration", "T", "How long instantaneous actions take (default 0)");

const OptionGroup study{
    "Many runs",
    {text("--runs", "N", &Arguments::runs, "Make so many runs, each with other draws, and sum them up"),
     among({"leeway", "leeway+repair", "fixed", "serial", "all"},
           list("--policy", "NAME,NAME", &Arguments::policies,
                "What runs the plan: leeway (default), leeway+repair, fixed, serial or all; several are "
                "compared"))}};

OptionGroup live(const std::string& default_speed) {
    return {"Real time",
            {setting("listen", "ADDRESS", "Where controllers connect: HOST:PORT or unix:PATH (default 127.0.0.1:7400)"),
             setting("speed", "X", "Plan units a second (default " + default_speed + ")"),
             setting("patience", "S", "Seconds to wait for news when a run can go no further (default 60)")}};
}

const OptionGroup access{
    "Access",
    {setting("token_file", "FILE", "Demand the token in this file of all who connect"),
     setting("tls_cert", "FILE", "Use TLS, with this certificate"), setting("tls_key", "FILE", "The certificate's key"),
     toggle("insecure", "Listen beyond loopback even with no token")}};

const OptionGroup port = access + setting("heartbeat", "S", "Seconds between pings, or 0 for none (default 5)") +
                         setting("hello_timeout", "S", "Seconds that a new connection has for its hello (default 10)") +
                         setting("max_connections", "N", "Beyond so many, the next has to wait (default 2048)");

const OptionGroup page{
    "The page",
    {setting("web", "[ADDRESS]", "Show it on a web page, at HOST:PORT (default 127.0.0.1:7401)", Arity::one_or_none),
     repeated(setting("web_host", "NAME", "A further name by which browsers may reach it"))}};

OptionGroup connection(const std::string& whom) {
    return {"Connection",
            {text("--connect", "ADDRESS", &Arguments::connect,
                  whom + ": HOST:PORT or unix:PATH, or several with commas (default: the configuration's 'listen', or "
                         "127.0.0.1:7400)"),
             setting("token_file", "FILE", "Say hello with the token in this file"),
             setting("tls_ca", "FILE", "Use TLS, and trust the certificates in this file"),
             toggle("tls", "Use TLS, and trust what the system trusts")}};
}

const OptionGroup etcd{"For a trace at etcd://HOST:PORT[,HOST:PORT...]/NAME",
                       {setting("etcd_user", "NAME", "Log in as this user"),
                        setting("etcd_password_file", "FILE", "With the password in this file"),
                        setting("etcd_ca", "FILE", "Use TLS, and trust the certificates in this file"),
                        toggle("etcd_tls", "Use TLS, and trust what the system trusts"),
                        setting("etcd_cert", "FILE", "Use TLS, with this client's certificate"),
                        setting("etcd_key", "FILE", "The certificate's key")}};

const OptionGroup run_outputs{
    "Output",
    {setting("lanes", "TYPE", "Draw a timeline, with a lane for each object of this PDDL type"),
     output("--plan-out", &Arguments::plan_out, "Write what was executed, also of a failed run")}};

const Option list_out = output("--csv-out", &Arguments::csv_out, "Write a task list back, with each start and end");
const Option network_out =
    output("--network-out", &Arguments::network_out, "Write the network that the run is dispatched from, as JSON");

const Option keep_parts = setting("keep_parts", "N", "Earlier parts of an open run's trace to keep (default 100)");

OptionGroup open_run(Option opener) {
    return {"An open run, which has no PLAN",
            {std::move(opener),
             setting("retire_after", "N",
                     "Forget what is over, and begin a new part of the trace, after N actions (default 16000)"),
             keep_parts}};
}

const OptionGroup network{
    "The network",
    {required(path("NETWORK", &Arguments::network, "The network, as JSON or GraphML; - is standard input"))}};

// The groups and texts of single commands.

const OptionGroup fleet_scenario{
    "The scenario",
    {setting("towns", "N", "Each has an airport (default: 3, or one for two trucks)"),
     setting("sites", "N", "In each town (default 4)"), setting("docks", "N", "At each site (default 1)"),
     setting("trucks", "N", "Default: two for each town"), setting("planes", "N", "Default: one for two towns"),
     setting("packages", "N", "Default: two for each truck"),
     setting("window", "T", "How much wider than its planned delivery a package's window is (default 120)"),
     setting("padding", "SHARE", "The time that the plan leaves free after each action (default 0.3)"),
     setting("scenario", "N", "Seed of the map and the packages (default: --seed)")}};

const OptionGroup fleet_orders =
    open_run(setting("orders", "N", "So many orders arrive, each a job with a new package; live, also 'endless'")) +
    setting("order_interval", "T", "The mean time between two orders (default: 300 divided by the trucks)");

const OptionGroup fleet_hazards =
    disturbances + setting("traffic", "SHARE", "Deviation of a road's time (default 0.15)") +
    setting("fuel_spread", "SHARE", "Deviation of fuel use (default 0.08)") +
    setting("noise", "SHARE", "Deviation of a reading, by the tank's capacity (default 0.02)") + breakdowns +
    setting("dropouts", "CHANCE:T", "With this chance a vehicle loses its link for T during an action") +
    repeated(setting("script", "SENTENCE", "An incident, in one of the forms below"));

const OptionGroup fleet_modes{
    "In place of one simulated run",
    {text("--out", "FOLDER", &Arguments::fleet_folder, "Only write its PDDL, plan or jobs, and configuration there"),
     flag("--live", &Arguments::is_live, "Run in real time: a dispatcher, and a controller for each vehicle"),
     flag("--controllers", &Arguments::only_connects, "Be only those controllers, for a dispatcher of yours"),
     text("--connect", "ADDRESS", &Arguments::connect,
          "Be only the controllers, for the dispatcher at HOST:PORT or unix:PATH")}};

constexpr const char* fleet_footer = R"(Incidents:
  'truck2 stalls at 40 for 25'      It stands still, and says when it will be done
  'plane1 loses link at 30 for 10'  It works on, but neither hears nor is heard
  'truck1 leaks 20 at 50'           It loses so many litres
  'truck1 reads 5 at 50'            It reports so many, whatever it has
  'town2 jams at 10 for 60'         Drives that begin there meanwhile take twice as long)";

const OptionGroup serve_store{"Where the runs are kept; it goes on with those that it finds",
                              {text("--dir", "FOLDER", &Arguments::folder, "In this folder (default: leeway-runs)"),
                               text("--trace", "URL", &Arguments::folder, "Or in etcd")}};

const OptionGroup resume_options{
    "The run",
    {trace_to_read, setting("listen", "ADDRESS", "Where controllers connect (default: where they last did)"),
     flag("--standby", &Arguments::is_standby, "Follow a run in etcd, and take over when its leader is gone"),
     setting("patience", "S", "Seconds to wait for news when the run can go no further"),
     text("--downtime", "S", &Arguments::downtime,
          "Seconds since the trace's last record, where the clocks cannot tell"),
     setting("planner", "COMMAND", "In place of the built-in planner; a trace holds no command"), planner_timeout}};

const Option ctl_run = text("--run", "NUMBER", &Arguments::run, "Which of a service's runs, if there are several");

const OptionGroup ctl_request{
    "The request",
    {among(std::vector<std::string>(ctl_verbs.begin(), ctl_verbs.end()),
           required(repeated(list("COMMAND", "", &Arguments::words, "One of those below, with its arguments")))),
     ctl_run, text("--name", "NAME", &Arguments::name, "With submit: a name for the list (default: the plan's file)"),
     path("--settings", &Arguments::plan_settings,
          "With submit: a configuration of deadlines, bounds, retries and repair for this plan"),
     flag("--follow", &Arguments::follows, "With submit: then follow it"),
     flag("--windows", &Arguments::lists_windows, "With status or explain: list when each pending action may start"),
     text("--age", "SECONDS", &Arguments::age, "With reading or fact: how long ago it was measured (default 0)"),
     text("--goal", "CONDITION", &Arguments::goal,
          "With add: the job's goal. With problem, plan or replan: in place of the run's goal"),
     text("--objects", "TEXT", &Arguments::job_objects, "With add: the job's new objects, such as 'box7 - parcel'"),
     text("--init", "TEXT", &Arguments::job_init, "With add: what is true of them at first"),
     text("--from", "STATION", &Arguments::from_station,
          "With add, on a layout: where a load waits; in place of --goal"),
     text("--to", "STATION", &Arguments::to_station, "With add and --from: where the load is to go"),
     text("--plan", "FILE", &Arguments::plan, "With add: the job's plan, if it brings one; - is standard input"),
     text("--due", "TIME", &Arguments::due, "With add: the run's time by which it should be done"),
     text("--priority", "N", &Arguments::priority, "With add or prioritize: a higher one goes first (default 0)"),
     flag("--append", &Arguments::appends, "With plan: add its steps after the run's own, in place of replacing those"),
     text("--since", "T", &Arguments::since, "With plan: the run's time that is its time 0 (default: now)"),
     list("--cancel", "ID,ID", &Arguments::to_stop, "With plan: ids of actions under way that it does without")}};

constexpr const char* ctl_footer = R"(Commands (ACTION is an id, or a step such as '(drive t a b)'):
  status                      What runs, what waits, and the warnings that stand
  explain [ACTION]            The critical path and the deadlines, or why ACTION waits
  pause, resume               Stop and restart releases; only VDA 5050 vehicles also stand still
  abort                       Cancel what is under way, and end the run
  cancel ACTION               Stop it, or keep it from being released
  retry ACTION                Release it again
  done ACTION                 Settle it as done: its effects apply
  failed ACTION               Settle it as failed, for good
  reading '(fuel t)' NUMBER   Replace the model's value
  fact '(open d)' true|false  Replace the model's truth value
  problem                     Print the PDDL problem that is left, for a planner
  plan FILE                   Swap this plan in for all that has not begun; - is standard input
  replan                      Have the run's own planner make one
  follow                      Show progress and warnings until the run is done
  time T                      Set an external clock
  add NAME                    Give an open run a job: --goal, and perhaps --objects, --init and --plan
  jobs [NAME]                 List its jobs, or show one
  drop NAME                   Take a job back, from where it can safely stop
  prioritize NAME             Give a job another --priority
  withdraw, restore AGENT     Let an agent begin no further job; undo that
  close                       Take no more jobs, and end the run with its work
  submit DOMAIN PROBLEM PLAN  Queue a plan at a service; or one file of paths, a job shop or tasks
  runs                        List a service's runs; 'abort --run NUMBER' cancels one)";

const OptionGroup robot_options{
    "The controller",
    {list("--agents", "NAME,NAME", &Arguments::agents, "Take only the actions of these objects (default: all)"),
     list("--actions", "NAME,NAME", &Arguments::actions, "Take only actions of these names (default: all)"),
     text("--name", "NAME", &Arguments::name, "Its name (default: made from what it takes)"),
     text("--exec", "COMMAND", &Arguments::exec,
          "Run this for each action, with the action's name and arguments appended")}};

const OptionGroup replay_question{
    "The trace",
    {trace_to_read, text("--until", "T", &Arguments::until, "Show how the run stood at this time"),
     text("--step", "ACTION", &Arguments::step, "With --until, explain this action"),
     flag("--windows", &Arguments::lists_windows, "With --until, list when each pending action may start"),
     setting("speed", "X", "Play it in real time, at X plan units a second"),
     setting("listen", "ADDRESS", "With --speed, play it to subscribers who connect here")}};

const OptionGroup replay_what_if{
    "What if",
    {path("--plan", &Arguments::plan, "Simulate this plan with the recorded durations, failures and news"),
     path("--problem", &Arguments::problem, "Simulate this problem with the recorded durations, failures and news")}};

const OptionGroup forecast_question{
    "The question",
    {path("TRACE", &Arguments::trace, "The run's trace"),
     text("--until", "T", &Arguments::until,
          "Forecast from this time, knowing nothing after it (default: the trace's end)"),
     repeated(
         list("--if", "SENTENCE", &Arguments::what_if, "Also forecast with this change, in one of the forms below")),
     text("--runs", "N", &Arguments::runs, "Simulate the rest so many times (default 1000)"),
     toggle("repair", "Let the simulated runs re-order after trouble, which is slower"),
     setting("threads", "N", "Threads to work on (default: one for each core)")}};

constexpr const char* forecast_footer =
    R"(An action with no --duration or --delay takes durations like those that have been observed.

What if (several sentences make one scenario, and the run itself is not touched):
  'truck2 is out', 'truck2 is out for 30'  It finishes what it has begun, and begins no more
  'truck2 is back'                         A withdrawn agent is restored
  '(drive t a b) takes 10 more'            Or: takes 10 less
  '(drive t a b) is retried'               An operator retries the failed action
  'order7 is urgent', 'order7 is dropped'  The job goes before all others; it is taken back
  'order8.json is added'                   The job in this file comes now
  '(fuel t) is 30', '(open d) is false'    This news comes now
  'repair is on'                           The run re-orders after trouble)";

const OptionGroup audit_inputs{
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

std::vector<Usage> list_commands() {
    return {
        {Command::demo, "demo", "See it work on examples that are built in"},
        {Command::init,
         "init",
         "Write an example to start from, or the files that run vehicles on a layout",
         {{"The example",
           {required(text("FOLDER", "FOLDER", &Arguments::folder, "Where to; no file is overwritten")),
            among(
                {"fleet", "warehouse", "service", "jobs", "plant"},
                text("--example", "NAME", &Arguments::example,
                     "fleet (default): trucks, with a controller in Python; warehouse: for the VDA 5050 and ROS 2 "
                     "bridges; service: a systemd unit; jobs: a site for an open run; plant: vehicles on a layout"))}},
          {"A plant of your own",
           {path("--layout", &Arguments::layout, "The tracks and stations, in VDMA's Layout Interchange Format"),
            path("--vehicles", &Arguments::vehicles, "The vehicles, each with its parking node"),
            text("--broker", "HOST:PORT", &Arguments::broker, "Their MQTT broker (default 127.0.0.1:1883)")}}}},
        {Command::plan,
         "plan",
         "Find a plan with the built-in planner",
         {{"The problem", {required(domain), required(problem), planner_timeout, epsilon}},
          {"Output", {output("--plan-out", &Arguments::plan_out, "Write the plan there, in place of printing it")}}}},
        {Command::check,
         "check",
         "Say whether a plan is valid, and if not, why",
         {plan + flag("--strict", &Arguments::strict, "Judge times as VAL does: no rounding, no missing separation")}},
        {Command::partialize,
         "partialize",
         "Keep only the orderings that matter",
         {plan + epsilon,
          {"Output",
           {output("--plan-out", &Arguments::plan_out, "Write the earliest schedule, as a PDDL plan"),
            out("Write the ordered plan as JSON, with each ordering's reason"),
            output("--dot-out", &Arguments::dot_out, "Write the ordered plan for Graphviz"), list_out}},
          search}},
        {Command::compile,
         "compile",
         "Compile a plan to a minimal dispatchable network",
         {plan, {"Output", {out("Write the network as JSON")}}, timing, search}},
        {Command::explain,
         "explain",
         "Show the critical path and the deadlines, or why one action waits",
         {plan_files(false),
          {"The question",
           {text("--step", "ACTION", &Arguments::step, "Explain this action, such as '(drive t a b)'"),
            flag("--windows", &Arguments::lists_windows, "List when each pending action may start"),
            text("--at", "T", &Arguments::at, "Simulate until this time first (default 0)")}},
          connection("Without files, the live run to ask"),
          timing + margin,
          incidents,
          search}},
        {Command::simulate,
         "simulate",
         "Dispatch a plan or a network in simulated time; with no PLAN, find one first",
         {plan,
          open_run(
              text("--jobs", "FILE", &Arguments::jobs, "Take these jobs, one JSON object a line; - is standard input")),
          incidents,
          study + output("--samples-out", &Arguments::samples_out, "For a network: write each run's times as CSV"),
          run_outputs + list_out + network_out + trace_to_keep + page_out, timing + margin + probabilistic, search,
          replanning, page, access}},
        {Command::fleet,
         "fleet",
         "Make up a logistics fleet with a plan, and run it under trouble",
         {fleet_scenario, fleet_orders, fleet_hazards, fleet_modes, study,
          run_outputs + network_out + trace_to_keep + page_out, timing + margin + probabilistic, search,
          replanning_with_planner, live("10") + live_forecasts.options().front() + history, page,
          port + setting("tls_ca", "FILE", "For the controllers: use TLS, and trust the certificates in this file")},
         fleet_footer},
        {Command::run,
         "run",
         "Dispatch a plan to robot controllers, in real time; with no PLAN, find one first",
         {plan, open_run(toggle("open", "Take jobs until 'leeway ctl close'")),
          live("1") + among({"wall", "external"},
                            setting("clock", "WHICH", "wall (default), or external: only a 'time' message moves it")),
          run_outputs + list_out + network_out +
              path("--trace", &Arguments::trace,
                   "Keep the trace in this new file, or in etcd (default: leeway-DATE-RUN.trace, here)") +
              flag("--no-trace", &Arguments::no_trace, "Keep no trace; a crash or Ctrl-C then ends the run for good"),
          timing + margin + probabilistic, search, replanning, live_forecasts, page, port, etcd + lease}},
        {Command::serve,
         "serve",
         "Stay up, and run the plans that 'leeway ctl submit' brings",
         {serve_store, live("1"), timing + margin + probabilistic, replanning_with_planner, live_forecasts, page, port,
          etcd + lease}},
        {Command::resume,
         "resume",
         "Go on with a live run that was interrupted",
         {resume_options + keep_parts, run_outputs, live_forecasts, page, port, etcd + lease}},
        {Command::ctl,
         "ctl",
         "Ask a live run or a service how it stands, or tell it what to do",
         {ctl_request, connection("The dispatcher")},
         ctl_footer},
        {Command::robot,
         "robot",
         "Be a controller: a stand-in, or one that runs a program for each action",
         {robot_options,
          connection("The dispatcher") +
              setting("patience", "S", "Seconds to keep trying to reach the dispatcher (default 60)"),
          disturbances}},
        {Command::bridge_vda5050,
         "bridge vda5050",
         "For VDA 5050 vehicles, through an MQTT broker",
         {connection("The dispatcher")}},
        {Command::bridge_ros, "bridge ros", "For ROS 2 actions, through rosbridge", {connection("The dispatcher")}},
        {Command::replay,
         "replay",
         "Rerun a trace: check it, look into it, export it, or ask what if",
         {replay_question,
          run_outputs + output("--csv-out", &Arguments::csv_out, "Write each attempt as a row, for a spreadsheet") +
              output("--chrome-out", &Arguments::chrome_out, "Write Chrome trace events, for Perfetto"),
          replay_what_if, timing + margin, repair, page, port, etcd},
         "If --config or a flag changes a recorded setting, replay simulates the run with the new setting and the\n"
         "recorded durations."},
        {Command::forecast,
         "forecast",
         "Say how likely a run is to make its deadlines, why, and what would help",
         {forecast_question, incidents + history, connection("Without TRACE, the live run") + ctl_run, etcd},
         forecast_footer},
        {Command::report,
         "report",
         "Write a trace as one web page that works offline",
         {{"The report",
           {trace_to_read, required(out("The HTML file to write")),
            setting("lanes", "TYPE", "Give each object of this PDDL type a lane")}},
          etcd}},
        {Command::audit,
         "audit",
         "Find what broke, and where the time went, in any executive's log",
         {audit_inputs, timing, etcd}},
        {Command::archive,
         "archive",
         "Copy a trace from etcd to a file",
         {{"The copy",
           {required(text("URL", "", &Arguments::trace, "The trace")), required(out("The new file")),
            flag("--remove", &Arguments::removes, "Then remove it from etcd; its run must be over")}},
          etcd}},
        {Command::network_check, "network check", "Say whether a network is consistent, or controllable", {network}},
        {Command::network_minimize,
         "network minimize",
         "Find a network's minimal dispatchable form",
         {network + out("Write the minimal network")}},
    };
}

}  // namespace

OptionGroup::OptionGroup(std::string title, std::vector<Option> options)
    : title_(std::move(title)), options_(std::make_shared<const std::vector<Option>>(std::move(options))) {}

std::vector<Usage> all_usages() {
    const Option config = path("--config", &Arguments::config, "Take settings from a JSON file; flags win");
    const Option json = flag("--json", &Arguments::json, "Print the result as one JSON object");
    Option quiet = flag("--quiet", &Arguments::quiet, "Log only warnings and errors");
    quiet.short_name = "-q";
    const Option log_json = flag("--log-json", &Arguments::logs_json, "Log one JSON object a line");
    const OptionGroup general{"Options", {config, json, quiet, log_json}};
    std::vector<Usage> usages = list_commands();
    for (Usage& usage : usages) {
        if (usage.command == Command::demo || usage.command == Command::init) {
            usage.groups.push_back({general.title(), {json, quiet, log_json}});
        } else if (usage.first_word() == "bridge") {
            usage.groups.push_back({general.title(), {required(config), json, quiet, log_json}});
        } else {
            usage.groups.push_back(general);
        }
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
