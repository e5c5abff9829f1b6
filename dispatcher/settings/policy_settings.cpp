#include "leeway/dispatcher/settings/policy_settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/partialize/partialize.h"

namespace leeway::dispatcher {
namespace {

const std::initializer_list<std::string_view> action_keys{
    "min",           "max",     "release", "deadline",      "overrun_warning",
    "overrun_limit", "retries", "backoff", "start_effects", "on_failure"};

Length positive_length_from(std::string_view text) {
    const Length length = length_from(text);
    if (length.absolute == Time() || length.factor == 0) {
        expect("more than 0", text);
    }
    return length;
}

void set(ActionPolicy& policy, std::string_view key, std::string_view text) {
    if (key == "min" || key == "max") {
        (key == "min" ? policy.min : policy.max) = length_from(text);
    } else if (key == "overrun_warning" || key == "overrun_limit") {
        (key == "overrun_limit" ? policy.overrun_limit : policy.overrun_warning) = positive_length_from(text);
    } else if (key == "release") {
        policy.release = time_from(text, Time(), "a time of 0 or more");
    } else if (key == "deadline") {
        policy.deadline = time_from(text, stn::one_tick, "a time above 0");
    } else if (key == "retries") {
        policy.retries = count_from(text, 0, 1000);
    } else if (key == "backoff") {
        policy.backoff = time_from(text, Time(), "a time of 0 or more");
    } else if (key == "start_effects") {
        policy.start_effects = static_cast<StartEffects>(choice_from(text, {"doubt", "keep", "undo"}));
    } else {
        policy.stops_all = choice_from(text, {"hold", "stop"}) == 1;
    }
}

class Resolver {
public:
    Resolver(const model::Task& task, const PolicySettings& settings) : task_(task), settings_(settings) {}

    Policy run() && {
        policy_.deadline = settings_.deadline;
        policy_.margin = settings_.margin;
        policy_.stops_on_missed_deadline = settings_.stops_on_missed_deadline;
        policy_.expects_new_plans = settings_.replans;
        policy_.takes_jobs = settings_.is_open;
        policy_.retire_after = settings_.retire_after;
        if (!settings_.actions.empty()) {
            resolve_actions();
        }
        std::ranges::for_each(settings_.gaps, [this](const GapSetting& gap) { resolve_gap(gap); });
        return std::move(policy_);
    }

private:
    const model::StepFinder& finder() { return finder_ ? *finder_ : finder_.emplace(task_); }

    void apply(const ActionSettings& entry, Policy::Rule rule) {
        for (const auto& [key, text] : entry.values) {
            set(policy_.rules[rule], key, text);
            origins_[rule] = key == "min" || key == "max" ? entry.target.origin : origins_[rule];
        }
    }

    Policy::Rule copy_of(Policy::Rule rule) {
        origins_.add(origins_[rule]);
        return policy_.rules.add(policy_.rules[rule]);
    }

    void resolve_actions() {
        const Policy::Rule for_all(0);
        origins_.resize(policy_.rules.size());
        for (const ActionSettings& entry : settings_.actions) {
            if (entry.target.name == "*") {
                apply(entry, for_all);
            }
        }
        IdVector<model::ActionId, Policy::Rule> by_action(task_.domain.actions.size(), for_all);
        for (const ActionSettings& entry : settings_.actions) {
            if (entry.target.name != "*" && !names_step(entry.target.name)) {
                Policy::Rule& rule =
                    by_action[entry.target.look_up([&](const std::string& name) { return find_action(task_, name); })];
                apply(entry, rule = copy_of(rule));
            }
        }
        for (const StepId step : task_.steps()) {
            policy_.rule_of.add(by_action[task_.plan.steps[step].action]);
        }
        policy_.rule_of_action = std::move(by_action);
        for (const bool is_numbered : {false, true}) {
            for (const ActionSettings& entry : settings_.actions) {
                if (names_step(entry.target.name) &&
                    is_numbered == (entry.target.name.find('#') != std::string::npos)) {
                    apply_to_steps(entry);
                }
            }
        }
        std::ranges::for_each(task_.steps().to_vector(), [this](StepId step) { require_ordered_bounds(step); });
    }

    void apply_to_steps(const ActionSettings& entry) {
        for (const StepId step :
             entry.target.look_up([&](const std::string& name) { return finder().find_all(name); })) {
            apply(entry, policy_.rule_of[step] = copy_of(policy_.rule_of[step]));
            if (entry.target.name.find('#') == std::string::npos) {
                policy_.rule_of_name[model::describe(task_, step)] = policy_.rule_of[step];
            }
        }
    }

    void require_ordered_bounds(StepId step) const {
        const ActionPolicy& policy = policy_[step];
        const Time planned = task_.plan.steps[step].duration.value_or(Time());
        if (policy.min && policy.max && policy.min->of(planned) > policy.max->of(planned)) {
            throw InputError(printable(fmt::format("{}: for {}, min is {} and max only {}",
                                                   origins_[policy_.rule_of[step]], model::describe(task_, step),
                                                   policy.min->of(planned).text(0), policy.max->of(planned).text(0))));
        }
        if (policy.max && policy.overrun_limit && policy.overrun_limit->of(planned) < policy.max->of(planned)) {
            throw InputError(
                printable(fmt::format("{}: for {}, max is {}, but overrun_limit would cancel it at {}",
                                      origins_[policy_.rule_of[step]], model::describe(task_, step),
                                      policy.max->of(planned).text(0), policy.overrun_limit->of(planned).text(0))));
        }
    }

    // Looks up "start of (a)", "end of (a)" or "(a)". For the step alone, `is_start` chooses the event.
    model::EventId find_event(const NameSetting& setting, bool is_start) {
        return setting.look_up([&](const std::string& name) {
            std::string_view step = name;
            for (const std::string_view prefix : {"start of ", "end of "}) {
                if (lower_case(step).starts_with(prefix)) {
                    is_start = prefix.front() == 's';
                    step.remove_prefix(prefix.size());
                }
            }
            return is_start ? model::start_of(finder().find_one(step)) : model::end_of(finder().find_one(step));
        });
    }

    void resolve_gap(const GapSetting& setting) {
        const Gap gap{find_event(setting.from, false), find_event(setting.to, true), setting.min, setting.max};
        if (model::step_of(gap.from) == model::step_of(gap.to)) {
            throw InputError(setting.to.origin +
                             ": a gap is between two steps; a duration's bounds go under 'actions'");
        }
        policy_.gaps.push_back(gap);
    }

    const model::Task& task_;
    const PolicySettings& settings_;
    Policy policy_;
    IdVector<Policy::Rule, std::string> origins_;  // Where each rule's `min` or `max` was set, for errors.
    std::optional<model::StepFinder> finder_;
};

}  // namespace

model::ActionId find_action(const model::Task& task, const std::string& name) {
    const model::ActionId action = task.domain.actions.find(lower_case(name));
    if (!action.valid()) {
        throw InputError(task.domain.actions.unknown("action", lower_case(name)));
    }
    return action;
}

void refuse_keys_of_actions(const JsonValue& root) {
    for (const std::string_view key : action_keys) {
        if (const std::optional<JsonValue> value = root.optional_member(key); value && key != "deadline") {
            value->fail_at_key(
                fmt::format(R"('{0}' goes under "actions"; for all of them: "actions": {{"*": {{"{0}": ...}}}})", key));
        }
    }
}

void read_action_settings(const JsonValue& actions, PolicySettings& settings) {
    std::set<std::string> names;
    for (const JsonValue& entry : actions.members()) {
        if (!names.insert(lower_case(entry.key())).second) {
            entry.fail_at_key("this name appears twice; case does not tell names apart");
        }
        entry.allow_only_keys(action_keys);
        ActionSettings& read =
            settings.actions.emplace_back(ActionSettings{{std::string(entry.key()), entry.position()}});
        ActionPolicy trial;
        for (const JsonValue& value : entry.members()) {
            const std::string text = text_of(value);
            read_value(value, text, [&](const std::string& /*text*/) { set(trial, value.key(), text); });
            read.values.emplace_back(value.key(), text);
        }
    }
}

void read_gap_settings(const JsonValue& gaps, PolicySettings& settings) {
    for (const JsonValue& entry : gaps.items()) {
        entry.allow_only_keys({"from", "to", "min", "max"});
        const auto name = [&](std::string_view key) {
            return NameSetting{std::string(entry.member(key).as_string()), entry.member(key).position()};
        };
        const auto bound = [&](std::string_view key, Time least) -> std::optional<Time> {
            const std::optional<JsonValue> value = entry.optional_member(key);
            if (!value) {
                return std::nullopt;
            }
            return read_value(*value, text_of(*value), [&](const std::string& text) {
                return time_from(text, least, "a time of at least " + least.text(0));
            });
        };
        const std::optional<Time> min = bound("min", Time());
        const std::optional<Time> max = bound("max", std::max(min.value_or(Time()), partialize::default_epsilon));
        if (!min && !max) {
            entry.fail("a gap needs 'min', 'max' or both");
        }
        settings.gaps.push_back({name("from"), name("to"), min, max});
    }
}

Policy resolve_policy(const model::Task& task, const PolicySettings& settings) {
    return Resolver(task, settings).run();
}

}  // namespace leeway::dispatcher
