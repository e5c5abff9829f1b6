#include "leeway/model/lookup.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"
#include "leeway/support/text.h"

namespace leeway::model {
namespace {

constexpr std::size_t max_text_bytes = 2000;

[[noreturn]] void refuse(const std::string& message) {
    throw InputError(printable(message));
}

// Splits the text into lower-case words. The result is never empty.
std::vector<std::string> words_of(std::string_view text) {
    constexpr std::string_view separators = " \t\r\n()";
    if (text.size() > max_text_bytes) {
        refuse(fmt::format("a name with its arguments has at most {} bytes", max_text_bytes));
    }
    std::vector<std::string> words;
    for (std::size_t at = text.find_first_not_of(separators); at != std::string_view::npos;) {
        const std::size_t end = text.find_first_of(separators, at);
        words.push_back(lower_case(text.substr(at, end - at)));
        at = text.find_first_not_of(separators, end);
    }
    if (words.empty() || std::ranges::count(text, '(') > 1) {
        refuse(fmt::format("expected a name with its arguments, such as (name a b), not '{}'", text));
    }
    return words;
}

void require_arity(const std::vector<std::string>& words, std::size_t arity) {
    if (arity != words.size() - 1) {
        refuse(fmt::format("'{}' takes {}, not {}", words.front(), counted(arity, "argument"), words.size() - 1));
    }
}

// Throws ArgumentTypeError unless some declaration of the symbol accepts these objects. There must be one object for
// each parameter. The problem reader skips this check, because published problems often have wrong types.
void require_argument_types(const Task& task, GroundSymbol symbol, std::span<const ObjectId> arguments) {
    const Symbol& declared = (symbol.is_function ? task.domain.functions : task.domain.predicates)[symbol.id];
    std::string message;
    for (const std::vector<Parameter>& parameters : declared.declarations) {
        std::size_t at = 0;
        while (at < arguments.size() &&
               is_instance(task.domain, task.objects[arguments[at]], parameters.at(at).types)) {
            ++at;
        }
        if (at == arguments.size()) {
            return;
        }
        const Object& object = task.objects[arguments[at]];
        message = fmt::format("'{}' has type {}, but argument {} of '{}', {}, takes type {}", object.name,
                              type_names(task.domain, object.types), at + 1, declared.name, parameters[at].name,
                              type_names(task.domain, parameters[at].types));
    }
    if (!message.empty()) {
        throw ArgumentTypeError(printable(message));
    }
}

// Whether argument types are checked. Only new reports are checked: stored traces may have facts with wrong types.
enum class TypeCheck : std::uint8_t { off, on };

std::pair<SymbolId, Variable> find_variable(const Task& task, std::string_view text, bool is_function,
                                            TypeCheck check) {
    const std::vector<std::string> words = words_of(text);
    const Named<SymbolId, Symbol>& symbols = is_function ? task.domain.functions : task.domain.predicates;
    const SymbolId symbol = symbols.find(words.front());
    if (!symbol.valid()) {
        const bool is_other_kind =
            (is_function ? task.domain.predicates : task.domain.functions).find(words[0]).valid();
        refuse(is_other_kind ? fmt::format("{} is a {}", canonical(text),
                                           is_function ? "fact, and has no number" : "fluent, and has a number")
                             : symbols.unknown(is_function ? "function" : "predicate", words.front()));
    }
    require_arity(words, symbols[symbol].arity);
    if (symbols[symbol].is_derived) {
        refuse(fmt::format("{} is derived; report the facts that it is derived from", canonical(text)));
    }
    std::vector<ObjectId> arguments;
    for (const std::string& word : std::span(words).subspan(1)) {
        if (!arguments.emplace_back(task.objects.find(word)).valid()) {
            refuse(task.objects.unknown("object", word));
        }
    }
    const Variable variable = task.variables.find({symbol, is_function}, arguments);
    if (!variable.valid() && check == TypeCheck::on) {
        require_argument_types(task, {symbol, is_function}, arguments);
    }
    return {symbol, variable};
}

Variable find_basic_fact(const Task& task, std::string_view text, bool value, TypeCheck check) {
    const auto [symbol, fact] = find_variable(task, text, false, check);
    if (!fact.valid() && value && task.is_built_in[symbol]) {
        refuse(
            fmt::format("derived facts or conditional effects take {} to be false for good; to follow it, list '{}' "
                        "under 'sensed'",
                        canonical(text), task.domain.predicates[symbol].name));
    }
    return fact;
}

}  // namespace

std::string canonical(std::string_view text) {
    std::string joined;
    for (const std::string& word : words_of(text)) {
        joined += (joined.empty() ? "(" : " ") + word;
    }
    return joined + ")";
}

Variable find_fluent(const Task& task, std::string_view text) {
    const Variable fluent = find_variable(task, text, true, TypeCheck::on).second;
    if (!fluent.valid()) {
        refuse(fmt::format("neither the problem nor the plan has the fluent {}", canonical(text)));
    }
    return fluent;
}

Variable find_fact(const Task& task, std::string_view text, bool value) {
    return find_basic_fact(task, text, value, TypeCheck::off);
}

Variable find_observed(const Task& task, std::string_view text, bool is_fact, double value) {
    return is_fact ? find_basic_fact(task, text, value != 0, TypeCheck::on) : find_fluent(task, text);
}

GroundAction find_action(const Signature& domain, const Objects& objects, std::string_view text) {
    const std::vector<std::string> words = words_of(text);
    GroundAction found{domain.actions.find(words.front()), {}, canonical(text)};
    if (!found.action.valid()) {
        refuse(domain.actions.unknown("action", words.front()));
    }
    const std::vector<Parameter>& parameters = domain.actions[found.action].parameters;
    require_arity(words, parameters.size());
    for (const Parameter& parameter : parameters) {
        const std::string& word = words[found.arguments.size() + 1];
        const ObjectId object = found.arguments.emplace_back(objects.find(word));
        if (!object.valid()) {
            refuse(objects.unknown("object", word));
        }
        if (!is_instance(domain, objects[object], parameter.types)) {
            refuse(fmt::format("'{}' has the wrong type for {} of '{}'", word, parameter.name, words.front()));
        }
    }
    return found;
}

StepFinder::StepFinder(const Task& task) {
    std::vector<StepId> order = task.steps().to_vector();
    // Each text has times of its own, so a step that came later is numbered later.
    const std::vector<NumberFormat>& texts = task.plan.later_formats;
    stable_sort_by(order, [&](StepId step) { return task.plan.steps[step].start; });
    stable_sort_by(order, [&](StepId step) {
        return std::ranges::upper_bound(texts, step, {}, &NumberFormat::first) - texts.begin();
    });
    for (const StepId step : order) {
        steps_[describe(task, step)].push_back(step);
    }
}

std::vector<StepId> StepFinder::find_all(std::string_view text) const {
    const std::size_t mark = text.rfind('#');
    const std::string name = canonical(text.substr(0, mark));
    const auto found = steps_.find(name);
    if (found == steps_.end()) {
        std::vector<std::string_view> known(steps_.size());
        std::ranges::transform(steps_, known.begin(), [](const auto& entry) { return std::string_view(entry.first); });
        refuse(fmt::format("the plan has no step {}{}", name, suggestion(name, known)));
    }
    if (mark == std::string_view::npos) {
        return found->second;
    }
    const std::size_t number = parse_as<std::size_t>(text.substr(mark + 1)).value_or(0);
    if (number < 1 || number > found->second.size()) {
        refuse(fmt::format("the plan has {} {}, so the number after '#' is from 1 to {}", name,
                           counted(found->second.size(), "time"), found->second.size()));
    }
    return {found->second[number - 1]};
}

StepId StepFinder::find_one(std::string_view text) const {
    const std::vector<StepId> steps = find_all(text);
    if (steps.size() > 1) {
        refuse(fmt::format("the plan has {0} {1} times; say which, as in {0}#2", canonical(text), steps.size()));
    }
    return steps.front();
}

}  // namespace leeway::model
