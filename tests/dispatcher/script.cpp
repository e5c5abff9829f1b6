#include "dispatcher/script.h"

#include <functional>
#include <map>
#include <sstream>

#include "catch.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/settings/plan_settings.h"
#include "leeway/pddl/describe.h"
#include "leeway/pddl/lookup.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

class Player {
public:
    Player(const pddl::Task& task, const Setup& setup)
        : plan_(compile_with(task, setup)), core_(task, plan_, setup.pacing) {}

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
            return text_of(core_.status(time_from(time), {}));
        }
        if (verb == "explain") {
            return explain(time_from(time), step);
        }
        if (verb == "problem") {
            return indented(write_problem(core_.situation(time_from(time))));
        }
        const bool was_stuck = core_.obstacle().has_value();
        std::vector<Output> outputs;
        core_.step(time_from(time), input_from(verb, step, rest, time_from(time)), outputs);
        std::string text;
        for (const Output& output : outputs) {
            text += "  " + std::visit([&](const auto& message) { return text_of(message); }, output) + "\n";
        }
        return core_.obstacle() && !was_stuck ? text + "  stuck: " + *core_.obstacle() + "\n" : text;
    }

private:
    AttemptId id_of(const std::string& step) const {
        return step.starts_with('#') ? std::stoll(step.substr(1))
                                     : core_.record().steps[step_named(core_.task(), step)].id;
    }

    static std::string indented(const std::string& text) {
        std::istringstream lines(text);
        std::string result;
        for (std::string line; std::getline(lines, line);) {
            result += "  " + line + "\n";
        }
        return result;
    }

    News fact_from(const std::string& name, bool value) const {
        const pddl::Variable fact = pddl::find_fact(core_.task(), name, value);
        return {fact, value ? 1.0 : 0.0, fact.valid() ? "" : name};
    }

    Reordering reordering_from(const std::string& text) const {
        std::istringstream words(text);
        Reordering reordering;
        for (std::string step, start, duration; words >> step >> start >> duration;) {
            reordering.steps.emplace_back(step_named(core_.task(), step),
                                          pddl::Interval{time_from(start), time_from(duration)});
        }
        return reordering;
    }

    Replanning replanning_from(const std::string& text, Time now) const {
        std::istringstream words(text);
        Replanning replanning{.since = now};
        for (std::string word; words >> word;) {
            const std::string value = word.substr(word.find('=') + 1);
            if (word.starts_with("since=")) {
                replanning.since = time_from(value);
            } else if (word.starts_with("goal=")) {
                replanning.goal = value;
            } else if (word.starts_with("cancel=")) {
                replanning.to_stop.push_back(step_named(core_.task(), value));
            } else {
                replanning.plan += word == "|" ? "\n" : word + " ";
            }
        }
        return replanning;
    }

    Input input_from(const std::string& verb, const std::string& step, const std::string& rest, Time now) const {
        const std::map<std::string, std::function<Input()>> inputs{
            {"tick", [] { return Tick{}; }},
            {"started", [&] { return Started{id_of(step)}; }},
            {"finished", [&] { return Finished{id_of(step)}; }},
            {"failed", [&] { return Failed{id_of(step), rest}; }},
            {"progress", [&] { return Progress{id_of(step), time_from(rest)}; }},
            {"uncover", [&] { return Coverage{{step_named(core_.task(), step)}, false}; }},
            {"cover", [&] { return Coverage{{step_named(core_.task(), step)}, true}; }},
            {"stop", [] { return Stop{Stop::Cause::no_way_forward, "nobody answers"}; }},
            {"interrupt", [] { return Stop{Stop::Cause::cancelled, "interrupted"}; }},
            {"cancelled", [&] { return Cancelled{id_of(step)}; }},
            {"reading", [&] { return News{pddl::find_fluent(core_.task(), step), std::stod(rest)}; }},
            {"fact", [&] { return fact_from(step, rest == "true"); }},
            {"reorder", [&] { return reordering_from(step + " " + rest); }},
            {"replan", [&] { return replanning_from(step + " " + rest, now); }},
            {"pause", [] { return Control{Control::Kind::pause}; }},
            {"resume", [] { return Control{Control::Kind::resume}; }},
            {"abort", [] { return Control{Control::Kind::abort}; }},
            {"cancel", [&] { return Ruling{Ruling::Kind::cancel, step_named(core_.task(), step)}; }},
            {"retry", [&] { return Ruling{Ruling::Kind::retry, step_named(core_.task(), step)}; }},
            {"done", [&] { return Ruling{Ruling::Kind::done, step_named(core_.task(), step)}; }},
            {"give-up", [&] { return Ruling{Ruling::Kind::failed, step_named(core_.task(), step)}; }},
        };
        return inputs.at(verb)();
    }

    std::string text_of(const Dispatch& order) {
        names_[order.id] = describe(core_.task(), order.step);
        return "dispatch " + names_[order.id] + " at " + order.time.text() + " for " + order.duration.text() +
               (order.latest_end ? ", to end by " + order.latest_end->text() : "");
    }
    std::string text_of(const Cancel& cancel) const { return "cancel " + names_.at(cancel.id) + ": " + cancel.reason; }
    static std::string text_of(const Withdrawal& withdrawal) { return "withdrawn: " + withdrawal.warning.message; }
    std::string text_of(const Ack& ack) const { return "ack " + names_.at(ack.id); }
    static std::string text_of(const Rejection& rejection) {
        return "error: " + rejection.message.substr(0, rejection.message.find('\n'));
    }
    static std::string text_of(const Warning& warning) {
        return std::string(name_of(warning.kind)) + " warning: " + warning.message;
    }
    static std::string text_of(const Revised& revised) { return describe(revised); }
    static std::string text_of(const Halt& /*halt*/) { return "halt"; }
    static std::string text_of(const Done& done) {
        return "done " + std::string(name_of(done.outcome)) + (done.reason.empty() ? "" : ": " + done.reason);
    }

    std::string text_of(const Status& status) const {
        std::string text;
        for (const Status::Running& running : status.running) {
            text += "  " + describe(core_.task(), running.step) + " runs until " + running.expected_end.text() + "\n";
        }
        for (const Status::Waiting& waiting : status.waiting) {
            text += "  " + describe(core_.task(), waiting.step) + " from " + waiting.earliest.text() +
                    (waiting.latest ? " to " + waiting.latest->text() : "") + " " + waiting.reason + "\n";
        }
        return text + (status.projected_end ? "  ends at " + status.projected_end->text() : "  cannot succeed") + "\n";
    }

    static std::string text_of(const Chain& chain) {
        std::string text;
        for (const ChainLink& link : chain) {
            text += "    " + link.time.text() + " " + link.event + ": " + link.reason + "\n";
        }
        return text;
    }

    std::string explain(Time time, const std::string& step) const {
        const Status status =
            core_.status(time, step.empty() ? StatusScope() : StatusScope{.steps = {step_named(core_.task(), step)}});
        if (!step.empty()) {
            const Status::Explanation& each = status.explanations.front();
            const std::optional<Time> slack = each.slack ? each.slack->to_deadline : std::nullopt;
            return "  " + each.state + (each.slack ? "; slack to the end " + each.slack->to_end.text() : "") +
                   (slack ? ", to a deadline " + slack->text() : "") + "\n" + text_of(each.chain);
        }
        std::string text = "  critical path\n" + text_of(status.critical_path);
        for (const Status::Deadline& deadline : status.deadlines) {
            text += "  " + deadline.description + "; projected " + deadline.projected.text() +
                    (deadline.is_impossible ? ", impossible\n" : "\n") + text_of(deadline.chain);
        }
        return text;
    }

    DispatchPlan plan_;
    Core core_;
    std::map<AttemptId, std::string> names_;
};

}  // namespace

DispatchPlan compile_with(const pddl::Task& task, const Setup& setup) {
    const Policy policy =
        dispatcher::resolve_policy(task, dispatcher::read_plan_settings({"config.json", setup.configuration}).policy);
    return std::get<DispatchPlan>(compile(task, ordered_plan(task), setup.caution, policy));
}

std::string play(const pddl::Task& task, const std::string& script, const Setup& setup) {
    Player player(task, setup);
    std::istringstream lines(script);
    std::string played;
    for (std::string line; std::getline(lines, line);) {
        if (!line.starts_with(' ')) {
            played += line + "\n" + (line.empty() || line.starts_with(';') ? "" : player.answer(line));
        }
    }
    return played;
}

void check_script(const pddl::Task& task, const std::string& script, const Setup& setup) {
    CHECK(play(task, script, setup) == script);
}

}  // namespace leeway::test
