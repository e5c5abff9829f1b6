#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/summary.h"
#include "leeway/stn/time.h"
#include "leeway/support/errors.h"

// Public. A robot's end of the socket protocol. It logs to spdlog's default logger.
namespace leeway::controller {

// The action that a handler is to perform. Names are in lower case.
struct Action {
    std::int64_t id = 0;
    std::string name;
    std::vector<std::string> args;
    stn::Time duration;                   // The planned duration, in plan units.
    std::optional<stn::Time> latest_end;  // On the run's clock. A later end endangers a deadline.
    double seconds = 0;                   // The planned duration in wall seconds, at the run's speed.
    std::stop_token stop;                 // Requested by a cancel, and when `Controller::run` ends.
    // Reports how much longer the action is expected to take, in plan units.
    std::function<void(double remaining)> progress;
    // Reports a fluent that was measured after the work was over. The reading is sent right after the action's end, so
    // it counts as including all of the action's effects. Only the handler's thread may call this, before it returns.
    std::function<void(const std::string& fluent, double value)> final_reading;
    std::string job;  // The name of the job that the action is part of, as it was given. Empty unless the run is open.

    // Waits for this long. Throws Cancelled as soon as a stop is requested.
    void sleep(double wall_seconds) const;
};

// The exception that a handler throws once it has stopped early on request.
struct Cancelled : std::exception {};

struct Options {
    std::string name;  // If empty, made from the agents and actions.
    // The objects whose actions the controller takes. The default is all objects.
    std::optional<std::vector<std::string>> agents;
    // The names of the actions that the controller takes. The default is every action that has a handler.
    std::optional<std::vector<std::string>> actions;
    // The addresses of the dispatcher and of any standbys, as HOST:PORT or unix:PATH. The default is 127.0.0.1:7400.
    std::vector<std::string> addresses;
    std::string token;
    // The file of trusted certificates. Setting it turns TLS on; an empty path means the system's certificates.
    std::optional<std::string> tls_ca;
    double patience_seconds = 60;    // How long to keep trying to reach the dispatcher.
    bool catches_interrupts = true;  // Whether SIGINT and SIGTERM end `run` instead of the process.
};

// A controller made of one function for each action. Each action is performed once, on a thread of its own. It has
// finished if the function returns, and failed if that throws anything but `Cancelled`.
class Controller {
public:
    using Handler = std::function<void(const Action&)>;

    // Throws InputError for bad options. Nothing connects before `run`.
    explicit Controller(const Options& options = {});
    ~Controller();
    Controller(const Controller&) = delete;
    Controller& operator=(const Controller&) = delete;

    // Sets an action's handler. Call it before `run`. The name "*" stands for all other actions.
    void on(const std::string& action, Handler handler);

    // Reports news. Any thread may call these, also before `run`. While there is no connection, the newest value of
    // each variable is buffered. Its age keeps growing, and it is sent with the next hello.
    void report_reading(const std::string& fluent, double value);
    void report_fact(const std::string& fact, bool value);
    // Reports a value measured `age_seconds` wall seconds ago. Throws InputError unless the age is from 0 to
    // 10,000,000.
    void report_past_reading(const std::string& fluent, double value, double age_seconds);
    void report_past_fact(const std::string& fact, bool value, double age_seconds);

    // Performs actions until the run is done, `stop` is requested or a signal arrives; a service is never done. Then
    // stops the handlers and waits for them. Call it only once. Throws EnvironmentError if the dispatcher stays
    // unreachable or rejects the controller.
    Summary run(const std::stop_token& stop = {});

private:
    class Impl;

    std::unique_ptr<Impl> impl_;
};

}  // namespace leeway::controller
