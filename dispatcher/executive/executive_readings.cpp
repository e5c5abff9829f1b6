// Readings and other news: checks each, applies it to the monitor's model, and wakes what depends on it.

#include <fmt/core.h>

#include <cmath>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"

namespace leeway::dispatcher {

void Executive::take(const StateUpdate& news) {
    const model::Variable variable = news.variable;
    if (news.age < Time()) {
        reject("the age of a reading or fact cannot be negative");
        return;
    }
    if (!variable.valid() && !news.other_fact.empty()) {
        take_other_fact(news);
        return;
    }
    if (variable.index() >= task_->variables.size() || task_->is_derived(variable)) {
        reject("the task has no such fact or fluent to set");
        return;
    }
    const bool is_fluent = task_->variables.is_fluent(variable);
    if (!std::isfinite(news.value) || (!is_fluent && news.value != 0 && news.value != 1)) {
        reject(fmt::format("the value of {} must be {}", model::describe(*task_, variable),
                           is_fluent ? "a finite number" : "true or false"));
        return;
    }
    if (record_.done) {
        return;
    }
    const Time measured = news.age > Time() ? now_ - news.age : separator_.stamp_news(variable, now_);
    has_had_change_ = monitor_.take_news(news, measured, now_, troubles_);
    decider_.wake(variable);
    if (has_had_change_) {
        lookahead_.on_news(variable);
    }
    if (const model::SymbolId symbol = task_->variables.symbol(variable).id;
        !is_fluent && symbol.valid() && task_->is_built_in[symbol]) {
        unmodelled_.set_fixed(*task_, variable, monitor_.state()[variable]);
    }
}

void Executive::take_other_fact(const StateUpdate& news) {
    // A plan that was adopted after the sender looked the fact up may know it.
    if (const model::Variable fact = model::find_fact(*task_, news.other_fact, false); fact.valid()) {
        take(StateUpdate{.variable = fact, .value = news.value, .age = news.age});
    } else {
        has_had_change_ = unmodelled_.set_unknown(news.other_fact, news.value != 0);
    }
}

}  // namespace leeway::dispatcher
