#include "dispatcher/script.h"

#include <set>
#include <sstream>

#include "kit/tasks.h"
#include "leeway/dispatcher/settings/plan_settings.h"
#include "leeway/support/errors.h"

namespace leeway::test {
namespace {

// "durative NAME DURATION [needs CONDITIONS] [does EFFECTS]" as PDDL.
std::string durative_from(const Statement& statement) {
    std::istringstream words(statement.argument());
    std::string name;
    words >> name;
    std::map<std::string, std::string> parts;
    std::string part = "duration";
    for (std::string word; words >> word;) {
        if (word == "needs" || word == "does") {
            part = word;
        } else {
            parts[part] += word + " ";
        }
    }
    const std::string duration = trimmed(parts["duration"]);
    if (duration.empty() || (duration.find(' ') != std::string::npos && !duration.starts_with('('))) {
        statement.fail("expected 'durative NAME DURATION [needs CONDITIONS] [does EFFECTS]'");
    }
    return durative(name, duration, parts["needs"], parts["does"]);
}

// Whether the setting has its second value. Its first is the default.
bool chooses_second(const Statement& setting, const std::string& first, const std::string& second) {
    if (setting.argument() != first && setting.argument() != second) {
        setting.fail("'" + setting.keyword() + "' takes " + first + " or " + second);
    }
    return setting.argument() == second;
}

}  // namespace

TaskText::TaskText(const std::vector<Statement>& statements) {
    const Statement* short_form = nullptr;
    const Statement* whole_text = nullptr;
    for (const Statement& statement : statements) {
        const std::string keyword = statement.keyword();
        if (keyword == "durative") {
            parts_["pddl"] += durative_from(statement);
            short_form = &statement;
        } else if (keyword == "pddl" || keyword == "init" || keyword == "goal" || keyword == "constraints") {
            parts_[keyword] += statement.argument() + "\n";
            short_form = &statement;
        } else if (keyword == "domain" || keyword == "problem") {
            parts_[keyword] += statement.argument() + "\n";
            whole_text = &statement;
        } else if (keyword == "plan") {
            for (const std::string& step : statement.items()) {
                parts_[keyword] += step + "\n";
            }
        }
    }
    if (whole_text != nullptr && short_form != nullptr) {
        short_form->fail("'" + short_form->keyword() + "' cannot be combined with 'domain' or 'problem'");
    }
    if (whole_text != nullptr && parts_.contains("domain") != parts_.contains("problem")) {
        whole_text->fail("'domain' and 'problem' need each other");
    }
}

model::Task TaskText::read() const {
    if (parts_.contains("domain")) {
        return task_from(part("domain"), part("problem"), part("plan"));
    }
    const std::string constraints =
        parts_.contains("constraints") ? "(:constraints (and " + part("constraints") + "))" : "";
    return simple_task(part("pddl") + constraints, part("init"), part("goal"), part("plan"));
}

std::string TaskText::part(const std::string& keyword) const {
    return parts_.contains(keyword) ? parts_.at(keyword) : "";
}

Setup setup_from(const std::vector<Statement>& statements) {
    Setup setup;
    std::set<std::string> given;
    for (const Statement& statement : statements) {
        const std::string keyword = statement.keyword();
        if (keyword == "config") {
            setup.configuration = statement.argument();
        } else if (keyword == "caution") {
            const bool trusts = chooses_second(statement, "delay-proof", "trust-durations");
            setup.ordering_mode =
                trusts ? dispatcher::OrderingMode::trust_durations : dispatcher::OrderingMode::delay_proof;
        } else if (keyword == "run") {
            setup.is_open = chooses_second(statement, "closed", "open");
        } else if (keyword == "pacing") {
            const bool is_exact = chooses_second(statement, "logical", "exact");
            setup.pacing = is_exact ? dispatcher::Pacing::exact : dispatcher::Pacing::logical;
        } else {
            continue;
        }
        if (!given.insert(keyword).second) {
            statement.fail("'" + keyword + "' is given twice");
        }
    }
    return setup;
}

model::Task example_task(const std::string& lines) {
    const ScriptFile examples(std::string(LEEWAY_SCRIPTS "/") + shared_examples_name);
    return TaskText(examples.expand(lines)).read();
}

dispatcher::DispatchPlan compile_with(const model::Task& task, const Setup& setup) {
    dispatcher::Policy policy =
        dispatcher::resolve_policy(task, dispatcher::read_plan_settings({"config.json", setup.configuration}).policy);
    policy.takes_jobs = setup.is_open;
    auto compiled = dispatcher::compile(task, ordered_plan(task), setup.ordering_mode, policy);
    if (!std::holds_alternative<dispatcher::DispatchPlan>(compiled)) {
        throw InputError("the configuration leaves the plan no schedule");
    }
    return std::get<dispatcher::DispatchPlan>(std::move(compiled));
}

}  // namespace leeway::test
