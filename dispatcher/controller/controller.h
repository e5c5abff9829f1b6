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

// What a handler gets. Names are in lower case.
struct Action {
    std::int64_t id = 0;
    std::string name;
    std::vector<std::string> args;
    stn::Time duration;                   // As planned, in plan units.
    std::optional<stn::Time> latest_end;  // On the run's clock. A later end endangers a deadline.
    double seconds = 0;                   // The planned duration, at the run's speed.
    std::stop_token stop;                 // Set by a cancel, and when the controller's work ends.
    // Tells the dispatcher how much longer it should take, in plan units.
    std::function<void(double remaining)> progress;
    // For a level that was measured once the work was over. It is sent right behind the action's end, and so counts as
    // showing all of the action's effects. Only the handler's own thread may call it, before the handler returns.
    std::function<void(const std::string& fluent, double value)> final_reading;

    // Throws Cancelled as soon as the action is to stop.
    void sleep(double wall_seconds) const;
};

// For a handler to throw once it has stopped short, as it was asked to.
struct Cancelled : std::exception {};

struct Options {
    std::string name;  // If empty, made from the agents and actions.
    // It takes the actions of these objects; of all, if there is no list.
    std::optional<std::vector<std::string>> agents;
    // And of these names; if there is no list, those that have a handler.
    std::optional<std::vector<std::string>> actions;
    // HOST:PORT or unix:PATH, of the dispatcher and of any standbys. If there is none, 127.0.0.1:7400.
    std::vector<std::string> addresses;
    std::string token;
    // If set, it speaks TLS, and trusts the certificates in this file; or, if that is empty, what the system trusts.
    std::optional<std::string> tls_ca;
    double patience_seconds = 60;    // How long it tries to reach the dispatcher.
    bool catches_interrupts = true;  // SIGINT and SIGTERM then end `run`, and not the process.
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

    // Before `run`. The name "*" stands for all others.
    void on(const std::string& action, Handler handler);

    // Any thread may call these, also before `run`. While there is no connection, the newest value of each is kept; it
    // ages meanwhile, and is sent with the next hello.
    void report_reading(const std::string& fluent, double value);
    void report_fact(const std::string& fact, bool value);
    // For a value that was measured so many wall seconds ago. They throw InputError unless that is from 0 to
    // 10,000,000.
    void report_past_reading(const std::string& fluent, double value, double age_seconds);
    void report_past_fact(const std::string& fact, bool value, double age_seconds);

    // Once. It goes on until the run is done, `stop` is requested or a signal comes; a service is never done. It then
    // stops the handlers, and waits for them. Throws EnvironmentError if the dispatcher stays out of reach, or turns
    // it away.
    Summary run(const std::stop_token& stop = {});

private:
    class Crew;

    std::unique_ptr<Crew> crew_;
};

}  // namespace leeway::controller
