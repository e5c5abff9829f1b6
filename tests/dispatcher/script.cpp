#include "dispatcher/script.h"

#include <functional>
#include <map>
#include <sstream>

#include "kit/tasks.h"
#include "leeway/pddl/describe.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

class Player {
public:
    Player(const pddl::Task& task, Caution caution, Pacing pacing)
        : task_(task), plan_(compile(task, ordered_plan(task), caution)), core_(task, plan_, pacing) {}

    std::string answer(const std::string& line) {
        std::istringstream words(line);
        std::string time;
        std::string verb;
        std::string step;
        std::string rest;
        words >> time >> verb >> step;
        std::getline(words >> std::ws, rest);
        if (verb == "wake") {
            return "  " + (core_.next_wake() ? "at " + core_.next_wake()->text() : "never") + "\n";
        }
        if (verb == "repeat") {
            return core_.may_repeat(id_of(step), time_from(time)) ? "  yes\n" : "  no\n";
        }
        if (verb == "status") {
            return text_of(core_.status(time_from(time), 10));
        }
        std::vector<Output> outputs;
        core_.step(time_from(time), input_from(verb, step, rest), outputs);
        std::string text;
        for (const Output& output : outputs) {
            text += "  " + std::visit([&](const auto& message) { return text_of(message); }, output) + "\n";
        }
        return text;
    }

private:
    AttemptId id_of(const std::string& step) const {
        return step.starts_with('#') ? std::stoll(step.substr(1)) : core_.record().steps[step_named(task_, step)].id;
    }

    Input input_from(const std::string& verb, const std::string& step, const std::string& rest) const {
        const std::map<std::string, std::function<Input()>> inputs{
            {"tick", [] { return Tick{}; }},
            {"started", [&] { return Started{id_of(step)}; }},
            {"finished", [&] { return Finished{id_of(step)}; }},
            {"failed", [&] { return Failed{id_of(step), rest}; }},
            {"progress", [&] { return Progress{id_of(step), time_from(rest)}; }},
            {"uncover", [&] { return Coverage{{step_named(task_, step)}, false}; }},
            {"cover", [&] { return Coverage{{step_named(task_, step)}, true}; }},
            {"stop", [] { return Stop{Stop::Cause::no_way_forward, "nobody answers"}; }},
            {"cancel", [] { return Stop{Stop::Cause::cancelled, "interrupted"}; }},
        };
        return inputs.at(verb)();
    }

    std::string text_of(const Dispatch& order) {
        names_[order.id] = describe(task_, order.step);
        return "dispatch " + names_[order.id] + " at " + order.time.text() + " for " + order.duration.text() +
               (order.latest_end ? ", to end by " + order.latest_end->text() : "");
    }
    std::string text_of(const Ack& ack) const { return "ack " + names_.at(ack.id); }
    static std::string text_of(const Rejection& rejection) { return "error: " + rejection.message; }
    static std::string text_of(const Warning& warning) {
        return std::string(name_of(warning.kind)) + " warning: " + warning.message;
    }
    static std::string text_of(const Done& done) {
        return "done " + std::string(name_of(done.outcome)) + (done.reason.empty() ? "" : ": " + done.reason);
    }

    std::string text_of(const Status& status) const {
        std::string text;
        for (const Status::Running& running : status.running) {
            text += "  " + describe(task_, running.step) + " runs until " + running.expected_end.text() + "\n";
        }
        for (const Status::Waiting& waiting : status.waiting) {
            text += "  " + describe(task_, waiting.step) + " from " + waiting.earliest.text() +
                    (waiting.latest ? " to " + waiting.latest->text() : "") + " " + waiting.reason + "\n";
        }
        return text + (status.projected_end ? "  ends at " + status.projected_end->text() : "  cannot succeed") + "\n";
    }

    const pddl::Task& task_;
    DispatchPlan plan_;
    Core core_;
    std::map<AttemptId, std::string> names_;
};

}  // namespace

std::string play(const pddl::Task& task, const std::string& script, Caution caution, Pacing pacing) {
    Player player(task, caution, pacing);
    std::istringstream lines(script);
    std::string played;
    for (std::string line; std::getline(lines, line);) {
        if (!line.starts_with(' ')) {
            played += line + "\n" + (line.empty() || line.starts_with(';') ? "" : player.answer(line));
        }
    }
    return played;
}

}  // namespace leeway::test
