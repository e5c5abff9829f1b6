#include "leeway/dispatcher/server/web/trace_view_builder.h"

#include <cmath>
#include <utility>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/web/plan_json.h"

namespace leeway::web {
namespace {

using namespace dispatcher;

// The most waiting steps that are explained again at each time. With no limit, a large fleet takes quadratic time.
constexpr std::size_t max_waits_explained_again = 64;
// The most active warnings whose text is updated. The page lists no more than this.
constexpr std::size_t max_reworded = 100;
constexpr std::array page_phase_names{"waiting", "running", "running", "finished", "failed", "dropped"};

// Returns the turn's first decision of this type, or null.
template <class Decision>
const Decision* find_decision(const trace::Turn& turn) {
    const auto found =
        std::ranges::find_if(turn.decisions, [](const Output& each) { return std::holds_alternative<Decision>(each); });
    return found == turn.decisions.end() ? nullptr : &std::get<Decision>(*found);
}

}  // namespace

TraceViewBuilder::TraceViewBuilder(TracedPlan traced, trace::Storage& storage)
    : traced_(std::move(traced)), player_(*traced_.task, *traced_.plan, storage, trace::Player::Mode::follow) {
    emit_plan(traced_.plan->windows.earliest);
    emit_levels();
    emit_state("waiting");
    emit_waits(0);
}

std::optional<Time> TraceViewBuilder::next_time() {
    const trace::Record* record = player_.peek();
    return record != nullptr ? std::optional(std::max(record->time, entry_log_.time())) : std::nullopt;
}

void TraceViewBuilder::play_next_time() {
    entry_log_.advance_to(next_time().value());
    while (next_time() == entry_log_.time()) {
        const trace::Record record = *player_.peek();
        if (const auto* turn = std::get_if<trace::Turn>(&record.body);
            turn != nullptr && find_decision<Revised>(*turn) != nullptr) {
            keep_late_deadlines(executive(), entry_log_.time(), late_deadlines_);
        }
        player_.play_next();
        std::visit([this](const auto& body) { take(body); }, record.body);
    }
    emit_levels();
    emit_active_warnings();
    emit_waits(std::exchange(must_explain_all_waits_, false) ? emitted_.size() : max_waits_explained_again);
}

std::string TraceViewBuilder::write_projection(Time now) {
    const Status status = full_status(executive(), now);
    for (const Status::Waiting& waiting : status.waiting) {
        if (is_held(waiting.kind)) {
            enabled_->add(waiting.step);
        }
    }
    emit_waits(emitted_.size());
    emit_warning_texts(status);
    return web::write_projection(executive(), status, late_deadlines_, levels_);
}

std::string TraceViewBuilder::write_head() const {
    const model::Signature& domain = traced_.task->domain;
    MessageWriter head;
    head.text("run", header().run).text("domain", domain.name).text("problem", domain.problem_name);
    return head.flag("simulated", !header().is_live).time("planned_end", planned_end()).line();
}

void TraceViewBuilder::take(const trace::Turn& turn) {
    if (find_decision<Revised>(turn) != nullptr) {
        IdVector<stn::Timepoint, Time> projected(executive().task().event_count(), entry_log_.time());
        for (const Status::Waiting& waiting : full_status(executive(), entry_log_.time()).waiting) {
            projected[model::start_of(waiting.step)] = waiting.earliest;
            projected[model::end_of(waiting.step)] = waiting.earliest + executive().network().length(waiting.step);
        }
        emit_plan(projected);
    }
    take_input(turn);
    if (const auto* control = std::get_if<RunCommand>(&turn.input);
        control != nullptr && control->kind != RunCommand::Kind::abort) {
        is_paused_ = executive().is_paused() && !turn.is_automatic;
    }
    std::ranges::for_each(turn.decisions, [this](const Output& decision) { take_decision(decision); });
    if (!executive().record().done && !executive().is_halting()) {
        const std::string_view unless_paused = has_begun_ ? "running" : "waiting";
        emit_state(is_paused_ ? "paused" : unless_paused);
    }
}

void TraceViewBuilder::take_input(const trace::Turn& turn) {
    const Input& input = turn.input;
    const auto* started = std::get_if<Started>(&input);
    const auto* progress = std::get_if<Progress>(&input);
    if (const auto* step_command = std::get_if<StepCommand>(&input)) {
        emit_step(step_command->step);
    } else if (started != nullptr && unknown_.erase(started->id) > 0) {
        emit_step(step_of(started->id), true);
    } else if (progress != nullptr && executive().record().has_attempt(progress->id)) {
        unknown_.erase(progress->id);
        emit_step(step_of(progress->id), true);
    }
    if (turn.is_from_operator()) {
        emit_command(turn);
        must_explain_all_waits_ = true;
    } else if (std::holds_alternative<Coverage>(input) || (!has_begun_ && std::holds_alternative<Tick>(input))) {
        has_begun_ = must_explain_all_waits_ = true;
    }
}

void TraceViewBuilder::take_decision(const Output& decision) {
    if (const auto* order = std::get_if<Dispatch>(&decision)) {
        emit_step(order->step);
    } else if (const auto* cancel = std::get_if<Cancel>(&decision)) {
        if (state_ == "stopping") {
            halted_.insert(cancel->id);
        }
        emit_step(step_of(cancel->id));
    } else if (const auto* ack = std::get_if<Ack>(&decision)) {
        unknown_.erase(ack->id);
        emit_failed_attempt(ack->id);
        emit_step(step_of(ack->id));
    } else if (const auto* warning = std::get_if<Warning>(&decision)) {
        emit_warning(*warning);
    } else if (const auto* withdrawal = std::get_if<Withdrawal>(&decision)) {
        emit_remark("withdrawn", "no longer so: " + withdrawal->warning.message);
    } else if (const auto* revised = std::get_if<Revised>(&decision)) {
        emit_remark("repair", describe(*revised));
    } else if (const auto* halt = std::get_if<Halt>(&decision)) {
        emit_state("stopping", halt->reason);
        must_explain_all_waits_ = true;
    } else if (const auto* done = std::get_if<Done>(&decision)) {
        for (const StepId step : executive().task().steps()) {
            emit_step(step);
        }
        emit_state(name_of(done->outcome), done->reason);
    }
}

void TraceViewBuilder::take(const trace::Opened& /*opened*/) {
    if (player_.history().restarts() == 0) {
        return;
    }
    emit_remark("restart", "the run is resumed");
    for (const auto& [name, is_present] : controllers_) {
        if (is_present) {
            emit_controller(name, false, "the dispatcher was down");
        }
    }
}

void TraceViewBuilder::take(const trace::Closed& closed) {
    if (!executive().record().done) {
        emit_state("interrupted", "the dispatcher was stopped by " + closed.cause);
    }
}

void TraceViewBuilder::take(const trace::Unknown& unknown) {
    unknown_.insert(unknown.id);
    emit_step(step_of(unknown.id), true);
}

void TraceViewBuilder::emit_plan(const IdVector<stn::Timepoint, Time>& planned) {
    const model::Task& task = executive().task();
    if (!enabled_ || emitted_.size() < task.step_count()) {
        levels_ = find_levels(task, std::move(levels_));
        MessageWriter entry = entry_log_.begin("cast");
        write_steps(executive(), traced_.lane_type, emitted_.size(), planned, levels_, entry);
        entry_log_.add(entry);
        emitted_.resize(task.step_count());
        waits_.resize(task.step_count());
    }
    entry_log_.add_order(write_order(executive()));
    enabled_.emplace(executive());
    for (const StepId step : task.steps()) {
        emit_step(step);
        if (!std::exchange(waits_[step], "").empty()) {
            entry_log_.add_optional("waits", entry_log_.begin("wait").count("step", step.index()).text("text", ""));
        }
    }
}

void TraceViewBuilder::emit_step(StepId step, bool even_if_same) {
    const RunRecord& record = executive().record();
    const StepRecord& state = record.steps[step];
    const bool is_cancelled = state.is_under_way() && record.attempt(state.id).is_cancel_sent;
    const std::string_view phase = page_phase_names.at(static_cast<std::size_t>(state.phase));
    const EmittedStep emitted{phase, state.id, is_cancelled, state.is_settled};
    const bool is_same = std::exchange(emitted_[step], emitted) == emitted;
    if (is_same && !even_if_same) {
        return;
    }
    enabled_->note(step);
    waits_[step].clear();
    MessageWriter entry = entry_log_.begin("step");
    entry.count("step", step.index()).text("phase", emitted.phase);
    if (state.attempts > 0 || state.phase == StepRecord::Phase::finished) {
        entry.json("start", state.start.text(0)).json("end", state.end.text(0));
    }
    if (state.attempts > 0 && player_.history().has_attempt(state.id)) {
        const trace::Delivery& delivery = player_.history().attempt(state.id).delivery;
        entry.integer("id", delivery.id);
        if (!delivery.controller.empty()) {
            entry.text("controller", delivery.controller);
        }
    }
    if (state.phase == StepRecord::Phase::failed) {
        entry.text("ending", name_ending(state)).flag("settled", state.is_settled);
    }
    if (state.is_under_way() && unknown_.contains(state.id)) {
        entry.text("note", "has an unknown outcome: its controller has lost track of it");
    } else if (is_cancelled || state.is_settled || state.phase >= StepRecord::Phase::failed) {
        entry.text("note", executive().explain_state(step));
    }
    if (is_same) {
        entry_log_.add_optional("progress reports", entry);
    } else {
        entry_log_.add(entry);
    }
}

// Names how a failed step ended. A step with no attempt was cancelled before its release, unless it was settled.
std::string_view TraceViewBuilder::name_ending(const StepRecord& failed) const {
    if (halted_.contains(failed.id)) {
        return "stopped";
    }
    const bool is_cancelled =
        failed.attempts == 0 || executive().record().attempt(failed.id).ending == AttemptRecord::Ending::cancelled;
    return is_cancelled && !failed.is_settled ? "cancelled" : "failed";
}

void TraceViewBuilder::emit_failed_attempt(AttemptId id) {
    const AttemptRecord& attempt = executive().record().attempt(id);
    if (!attempt.counts_as_done && !executive().record().is_open(id)) {
        MessageWriter entry = entry_log_.begin("setback");
        entry.count("step", attempt.step.index()).time("start", attempt.start).time("end", attempt.end);
        const std::string& reason = player_.history().attempt(id).reason;
        const std::string_view ending =
            attempt.ending == AttemptRecord::Ending::finished ? "broke a condition" : name_of(attempt.ending);
        entry_log_.add(entry.text("text", std::string(ending) + (reason.empty() ? "" : ": " + reason)));
    }
}

void TraceViewBuilder::emit_waits(std::size_t count) {
    for (const StepId step : enabled_->take_batch(count)) {
        if (std::string words = executive().explain_state(step); words != waits_[step]) {
            entry_log_.add_optional("waits", entry_log_.begin("wait").count("step", step.index()).text("text", words));
            waits_[step] = std::move(words);
        }
    }
}

void TraceViewBuilder::emit_levels() {
    level_values_.resize(levels_.size(), std::nan(""));
    const model::State& state = executive().monitor().state();
    for (std::size_t level = 0; level < levels_.size(); ++level) {
        const double value = state[levels_[level]];
        if (const double last = std::exchange(level_values_[level], value);
            value != last && !(std::isnan(value) && std::isnan(last))) {
            entry_log_.add_optional("levels",
                                    entry_log_.begin("level").count("level", level).json("value", json_number(value)));
        }
    }
}

void TraceViewBuilder::emit_warning(const Warning& warning) {
    ++warning_counts_.at(static_cast<std::size_t>(warning.kind));
    has_new_warnings_ = true;
    MessageWriter entry = entry_log_.begin("remark");
    entry.text("kind", name_of(warning.kind)).text("text", warning.message).integer("number", warning.number);
    if (!warning.ids.empty() && executive().record().has_attempt(warning.ids.front())) {
        entry.count("step", step_of(warning.ids.front()).index());
    }
    entry_log_.add_optional("warnings", entry);
}

// Emits changes to the set of active warnings. The executive also drops a warning silently for a worse one.
void TraceViewBuilder::emit_active_warnings() {
    const auto& warning_registry = executive().warning_registry().standing();
    if (!std::exchange(has_new_warnings_, false) && warning_registry.size() == active_numbers_.size()) {
        return;
    }
    std::set<std::int64_t> standing;
    for (const auto& [key, warning] : warning_registry) {
        standing.insert(warning.number);
        if (active_numbers_.erase(warning.number) == 0) {
            entry_log_.add(entry_log_.begin("standing").integer("number", warning.number).flag("stands", true));
        }
    }
    for (const std::int64_t number : std::exchange(active_numbers_, std::move(standing))) {
        entry_log_.add(entry_log_.begin("standing").integer("number", number).flag("stands", false));
    }
}

// Emits the current text of the active warnings, since the cause that a warning first named may have passed.
void TraceViewBuilder::emit_warning_texts(const Status& status) {
    std::map<std::int64_t, std::string> emitted = std::exchange(warning_texts_, {});
    for (const Warning& warning : std::span(status.warnings).first(std::min(status.warnings.size(), max_reworded))) {
        if (emitted[warning.number] != warning.message) {
            MessageWriter entry = entry_log_.begin("wording");
            entry.integer("number", warning.number).time("since", status.time).text("text", warning.message);
            entry_log_.add_optional("updates of warnings", entry);
        }
        warning_texts_.emplace(warning.number, warning.message);
    }
}

void TraceViewBuilder::emit_command(const trace::Turn& turn) {
    const std::string words =
        player_.history().describe(turn.input) + (turn.from.empty() ? "" : " (" + turn.from + ")");
    if (const auto* refusal = find_decision<Rejection>(turn)) {
        emit_remark("refused", words + ", which is refused: " + refusal->message);
    } else {
        emit_remark("operator", words);
    }
}

void TraceViewBuilder::emit_remark(std::string_view kind, const std::string& text) {
    entry_log_.add_optional("warnings", entry_log_.begin("remark").text("kind", kind).text("text", text));
}

void TraceViewBuilder::emit_controller(const std::string& name, bool is_present, const std::string& detail) {
    controllers_[name] = is_present;
    entry_log_.add_optional(
        "connections",
        entry_log_.begin("controller").text("name", name).flag("present", is_present).text("text", detail));
}

void TraceViewBuilder::emit_state(std::string_view state, const std::string& reason) {
    if (std::exchange(state_, state) != state) {
        entry_log_.add(entry_log_.begin("run").text("state", state).text("text", reason));
    }
}

}  // namespace leeway::web
