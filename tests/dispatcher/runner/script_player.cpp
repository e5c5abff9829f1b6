#include "dispatcher/runner/script_player.h"

#include <cstdlib>
#include <functional>
#include <map>
#include <sstream>
#include <utility>

#include "dispatcher/script.h"
#include "kit/tasks.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/model/validation.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

// The words of a request. Spaces inside brackets do not end a word, so "(drive a b)" is one.
class Words {
public:
    explicit Words(std::string text) : rest_(std::move(text)) {}

    bool empty() const { return rest_.empty(); }
    std::string rest() { return std::exchange(rest_, ""); }

    std::string next(const std::string& what) {
        if (empty()) {
            throw InputError(what + " is missing");
        }
        std::size_t end = 0;
        for (int depth = 0; end < rest_.size() && (rest_[end] != ' ' || depth > 0); ++end) {
            depth += rest_[end] == '(' || rest_[end] == '[' ? 1 : 0;
            depth -= rest_[end] == ')' || rest_[end] == ']' ? 1 : 0;
        }
        std::string word = rest_.substr(0, end);
        rest_ = trimmed(rest_.substr(end));
        return word;
    }

    void require_end() const {
        if (!empty()) {
            throw InputError("unexpected '" + rest_ + "'");
        }
    }

private:
    std::string rest_;
};

Time parse_time(const std::string& word) {
    const std::optional<Time> time = Time::parse(word);
    if (!time) {
        throw InputError("'" + word + "' is not a time");
    }
    return *time;
}

// Also takes "nan" and "inf", which the executive has to refuse.
double parse_number(const std::string& word) {
    char* end = nullptr;
    const double number = std::strtod(word.c_str(), &end);
    if (word.empty() || *end != '\0') {
        throw InputError("'" + word + "' is not a number");
    }
    return number;
}

AttemptId parse_id(const std::string& word) {
    std::istringstream digits(word.substr(1));
    AttemptId id = 0;
    if (!(digits >> id) || !digits.eof()) {
        throw InputError("'" + word + "' is not an id");
    }
    return id;
}

// Answers the requests that begin with a time.
class ExecutivePlayer {
public:
    ExecutivePlayer(const model::Task& task, const Setup& setup)
        : plan_(compile_with(task, setup)), executive_(task, plan_, setup.pacing) {}

    std::string answer(Time now, Words& words) {
        const std::string verb = words.next("a verb");
        if (verb == "wake") {
            return executive_.next_wake() ? "at " + executive_.next_wake()->text() : "never";
        }
        if (verb == "repeat") {
            return executive_.may_repeat(next_id(words), now) ? "yes" : "no";
        }
        if (verb == "status") {
            return text_of(executive_.status(now, {}));
        }
        if (verb == "warnings") {
            std::string messages;
            for (const Warning& warning : executive_.status(now, {}).warnings) {
                messages += warning.message + '\n';
            }
            return messages.empty() ? "none" : messages;
        }
        if (verb == "explain") {
            return words.empty() ? explain_plan(now) : explain_step(now, next_step(words));
        }
        if (verb == "jobs") {
            std::string lines;
            std::ranges::for_each(executive_.list_jobs(now),
                                  [&](const JobStatus& job) { lines += describe(job) + '\n'; });
            return lines;
        }
        if (verb == "problem") {
            return write_problem(executive_.context(now));
        }
        const bool was_stuck = executive_.obstacle().has_value();
        std::vector<Output> outputs;
        executive_.step(now, input_from(verb, words, now), outputs);
        std::string text;
        for (const Output& output : outputs) {
            text += std::visit([&](const auto& message) { return text_of(message); }, output) + "\n";
        }
        return executive_.obstacle() && !was_stuck ? text + "stuck: " + *executive_.obstacle() : text;
    }

private:
    StepId next_step(Words& words) const { return step_named(executive_.task(), words.next("a step")); }

    AttemptId next_id(Words& words) const {
        const std::string word = words.next("a step");
        return word.starts_with('#') ? parse_id(word)
                                     : executive_.record().steps[step_named(executive_.task(), word)].id;
    }

    StateUpdate fact_from(Words& words) const {
        const std::string name = words.next("a fact");
        const std::string value = words.next("true or false");
        if (value != "true" && value != "false") {
            throw InputError("'" + value + "' is neither true nor false");
        }
        const model::Variable fact = model::find_fact(executive_.task(), name, value == "true");
        return {fact, value == "true" ? 1.0 : 0.0, fact.valid() ? "" : name};
    }

    static StateUpdate aged(StateUpdate news, Words& words) {
        news.age = words.empty() ? Time() : parse_time(words.next("an age"));
        return news;
    }

    Reordering reordering_from(Words& words) const {
        Reordering reordering;
        while (!words.empty()) {
            const StepId step = next_step(words);
            const Time start = parse_time(words.next("a start"));
            reordering.steps.emplace_back(step, model::Interval{start, parse_time(words.next("a duration"))});
        }
        return reordering;
    }

    Replanning replanning_from(Words& words, Time now) const {
        Replanning replanning{.since = now};
        while (!words.empty()) {
            const std::string word = words.next("a word");
            const std::string value = word.substr(word.find('=') + 1);
            if (word.starts_with("since=")) {
                replanning.since = parse_time(value);
            } else if (word.starts_with("goal=")) {
                replanning.goal = value;
            } else if (word.starts_with("cancel=")) {
                replanning.to_stop.push_back(step_named(executive_.task(), value));
            } else {
                replanning.plan += word == "|" ? "\n" : word + " ";
            }
        }
        return replanning;
    }

    static JobPlan answer_from(Words& words) {
        JobPlan answer{.name = words.next("a name")};
        while (!words.empty()) {
            const std::string word = words.next("a word");
            const std::string value = word.substr(word.find('=') + 1);
            if (word.starts_with("reason=")) {
                answer.reason = value;
            } else if (word.starts_with("awaited=")) {
                answer.awaited.push_back(value);
            } else if (word == "last-try") {
                answer.is_last_try = true;
            } else {
                answer.plan += word == "|" ? "\n" : word + " ";
            }
        }
        return answer;
    }

    static AddJob job_from(Words& words) {
        AddJob job{.name = words.next("a name"), .goal = "(and)"};
        while (!words.empty()) {
            const std::string word = words.next("a word");
            const std::string value = word.substr(word.find('=') + 1);
            if (word.starts_with("objects=") || word.starts_with("init=")) {
                (word.starts_with("init=") ? job.init : job.objects) = value.substr(1, value.size() - 2);
            } else if (word.starts_with("goal=")) {
                job.goal = value;
            } else if (word.starts_with("due=")) {
                job.due = parse_time(value);
            } else if (word.starts_with("priority=")) {
                job.priority = std::stol(value);
            } else {
                job.plan += word == "|" ? "\n" : word + " ";
            }
        }
        return job;
    }

    // The braces make each input take its words from left to right.
    Input input_from(const std::string& verb, Words& words, Time now) const {
        const std::map<std::string, std::function<Input()>> inputs{
            {"tick", [] { return Tick{}; }},
            {"started", [&] { return Started{next_id(words)}; }},
            {"finished", [&] { return Finished{next_id(words)}; }},
            {"failed", [&] { return Failed{next_id(words), words.rest()}; }},
            {"cancelled", [&] { return Cancelled{next_id(words)}; }},
            {"progress", [&] { return Progress{next_id(words), parse_time(words.next("the time left"))}; }},
            {"reading",
             [&] {
                 return aged({model::find_fluent(executive_.task(), words.next("a fluent")),
                              parse_number(words.next("a value"))},
                             words);
             }},
            {"fact", [&] { return aged(fact_from(words), words); }},
            {"reorder", [&] { return reordering_from(words); }},
            {"replan", [&] { return replanning_from(words, now); }},
            {"append", [&] { return Extension{replanning_from(words, now).plan}; }},
            {"add", [&] { return job_from(words); }},
            {"answer", [&] { return answer_from(words); }},
            {"drop", [&] { return JobCommand{JobCommand::Kind::drop, words.next("a job")}; }},
            {"prioritize",
             [&] {
                 return JobCommand{JobCommand::Kind::prioritize, words.next("a job"),
                                   std::stoi(words.next("a priority"))};
             }},
            {"withdraw", [&] { return JobCommand{JobCommand::Kind::withdraw, words.next("an agent")}; }},
            {"restore", [&] { return JobCommand{JobCommand::Kind::restore, words.next("an agent")}; }},
            {"close", [] { return JobCommand{JobCommand::Kind::close}; }},
            {"uncover", [&] { return Coverage{{next_step(words)}, false}; }},
            {"cover", [&] { return Coverage{{next_step(words)}, true}; }},
            {"stop", [] { return Stop{Stop::Cause::no_way_forward, "nobody answers"}; }},
            {"interrupt", [] { return Stop{Stop::Cause::cancelled, "interrupted"}; }},
            {"pause", [] { return RunCommand{RunCommand::Kind::pause}; }},
            {"resume", [] { return RunCommand{RunCommand::Kind::resume}; }},
            {"abort", [] { return RunCommand{RunCommand::Kind::abort}; }},
            {"cancel", [&] { return StepCommand{StepCommand::Kind::cancel, next_step(words)}; }},
            {"retry", [&] { return StepCommand{StepCommand::Kind::retry, next_step(words)}; }},
            {"done", [&] { return StepCommand{StepCommand::Kind::done, next_step(words)}; }},
            {"give-up", [&] { return StepCommand{StepCommand::Kind::failed, next_step(words)}; }},
        };
        if (!inputs.contains(verb)) {
            throw InputError("unknown verb '" + verb + "'");
        }
        return inputs.at(verb)();
    }

    std::string text_of(const Dispatch& order) {
        names_[order.id] = describe(executive_.task(), order.step);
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
    std::string text_of(const Revised& revised) const { return plan_.policy.takes_jobs ? "" : describe(revised); }
    static std::string text_of(const JobStatus& job) { return describe(job); }
    static std::string text_of(const Halt& /*halt*/) { return "halt"; }
    static std::string text_of(const Done& done) {
        return "done " + std::string(name_of(done.outcome)) + (done.reason.empty() ? "" : ": " + done.reason);
    }

    std::string text_of(const Status& status) const {
        std::string text;
        for (const Status::Running& running : status.running) {
            text += describe(executive_.task(), running.step) + " runs until " + running.expected_end.text() + "\n";
        }
        for (const Status::Waiting& waiting : status.waiting) {
            text += describe(executive_.task(), waiting.step) + " from " + waiting.earliest.text() +
                    (waiting.latest ? " to " + waiting.latest->text() : "") + " " + waiting.reason + "\n";
        }
        return text + (status.projected_end ? "ends at " + status.projected_end->text() : "cannot succeed") + "\n";
    }

    static std::string text_of(const Chain& chain) {
        std::string text;
        for (const ChainLink& link : chain) {
            text += "  " + link.time.text() + " " + link.event + ": " + link.reason + "\n";
        }
        return text;
    }

    std::string explain_step(Time now, StepId step) const {
        const Status status = executive_.status(now, {.steps = {step}});
        const Status::Explanation& each = status.explanations.front();
        const std::optional<Time> slack = each.slack ? each.slack->to_deadline : std::nullopt;
        return each.state + (each.slack ? "; slack to the end " + each.slack->to_end.text() : "") +
               (slack ? ", to a deadline " + slack->text() : "") + "\n" + text_of(each.chain);
    }

    std::string explain_plan(Time now) const {
        const Status status = executive_.status(now, {});
        std::string text = "critical path\n" + text_of(status.critical_path);
        for (const Status::Deadline& deadline : status.deadlines) {
            text += deadline.description + "; projected " + deadline.projected.text() +
                    (deadline.is_impossible ? ", impossible\n" : "\n") + text_of(deadline.chain);
        }
        return text;
    }

    DispatchPlan plan_;
    Executive executive_;
    std::map<AttemptId, std::string> names_;
};

// Answers every request. The task is read and compiled only when one needs that, so `validate` can take a bad one.
class ScriptPlayer {
public:
    explicit ScriptPlayer(const Script& script) : text_(script.statements), setup_(setup_from(script.statements)) {}

    std::string answer(Words& words) {
        const std::string first = words.next("a time");
        if (first == "validate") {
            return validate();
        }
        if (first == "orderings") {
            std::string text;
            for (const std::string& line : orderings_of(task())) {
                text += line + "\n";
            }
            return text;
        }
        if (first == "simulate") {
            return simulate(words);
        }
        if (!executive_) {
            executive_.emplace(task(), setup_);
        }
        return executive_->answer(parse_time(first), words);
    }

private:
    const model::Task& task() { return task_ ? *task_ : task_.emplace(text_.read()); }

    std::string validate() {
        try {
            const model::Judgement judgement = model::validate_strictly(task());
            const auto* violation = std::get_if<model::Violation>(&judgement);
            return violation == nullptr ? "valid" : violation->time.text(0) + ": " + violation->message;
        } catch (const InputError& error) {
            return "error: " + std::string(first_line(error.what()));
        }
    }

    std::string simulate(Words& words) {
        sim::Disturbance disturbance;
        while (!words.empty()) {
            const std::string word = words.next("an option");
            const std::string value = word.substr(word.find('=') + 1);
            if (word.starts_with("factor=")) {
                disturbance.min_factor = disturbance.max_factor = parse_number(value);
            } else if (word.starts_with("fail=")) {
                ++disturbance.failures[step_named(task(), value)];
            } else {
                throw InputError("'simulate' takes factor=NUMBER and fail=STEP, not '" + word + "'");
            }
        }
        const RunRecord record = sim::simulate(task(), compile_with(task(), setup_), disturbance).record;
        return record.done->outcome == Outcome::success ? write_executed_plan(task(), record) : record.done->reason;
    }

    TaskText text_;
    Setup setup_;
    std::optional<model::Task> task_;
    std::optional<ExecutivePlayer> executive_;
};

// The lines as a script file can hold them: not empty, and with no space at the end.
std::vector<std::string> answer_lines(const std::string& text) {
    std::istringstream stream(text);
    std::vector<std::string> lines;
    for (std::string line; std::getline(stream, line);) {
        if (!line.erase(line.find_last_not_of(' ') + 1).empty()) {
            lines.push_back(line);
        }
    }
    return lines;
}

}  // namespace

std::vector<Exchange> play(const Script& script) {
    ScriptPlayer player(script);
    std::vector<Exchange> exchanges;
    for (const Statement& statement : script.statements) {
        try {
            if (statement.is_request()) {
                Words words(statement.text);
                exchanges.push_back({statement, answer_lines(player.answer(words))});
                words.require_end();
            }
        } catch (const std::exception& error) {
            statement.fail(error.what());
        }
    }
    return exchanges;
}

}  // namespace leeway::test
