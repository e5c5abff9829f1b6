#include "leeway/dispatcher/server/web/trace_view_builder.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::web {
namespace {

using namespace dispatcher;

// The most waiting steps that are explained again at each time. With no limit, a large fleet takes quadratic time.
constexpr std::size_t max_waits_explained_again = 64;
// The most active warnings whose text is updated. The page lists no more than this.
constexpr std::size_t max_reworded = 100;
// How many jobs that were over before a part began are shown with it.
constexpr std::size_t max_jobs_of_earlier_parts = 100;
constexpr std::array page_phase_names{"waiting", "running", "running", "finished", "failed", "dropped"};

// Returns the turn's first decision of this type, or null.
template <class Decision>
const Decision* find_decision(const trace::Turn& turn) {
    const auto found =
        std::ranges::find_if(turn.decisions, [](const Output& each) { return std::holds_alternative<Decision>(each); });
    return found == turn.decisions.end() ? nullptr : &std::get<Decision>(*found);
}

bool appends_steps(const trace::Turn& turn) {
    return std::holds_alternative<Extension>(turn.input) || std::holds_alternative<AddJob>(turn.input) ||
           std::holds_alternative<JobPlan>(turn.input);
}

std::size_t count_failed_attempts(const RunRecord& record) {
    return static_cast<std::size_t>(std::ranges::count_if(record.attempts, [](const AttemptRecord& attempt) {
        return attempt.ending != AttemptRecord::Ending::none && !attempt.counts_as_done;
    }));
}

}  // namespace

TraceViewBuilder::TraceViewBuilder(TracedPlan traced, trace::Storage& storage, PartSummary earlier)
    : traced_(std::move(traced)),
      player_(*traced_.task, *traced_.plan, storage, trace::Player::Mode::follow),
      plan_writer_(player_.executive(), traced_.lane_type, header().layout),
      since_(player_.history().last_time()),
      planned_end_(executive().plan().makespan),
      summary_(std::move(earlier)) {
    entry_log_.advance_to(since_);
    emit_plan([this](StepId step) { return planned_interval(step); });
    emit_levels();
    if (header().part > 1) {
        begin_in_state();
    } else {
        emit_state("waiting");
    }
    if (is_open_run()) {
        emit_intake();
    }
    emit_waits(0);
}

// Emits what the records before this part would have told.
void TraceViewBuilder::begin_in_state() {
    const RunRecord& record = executive().record();
    const std::size_t releases = record.attempts.size();
    const std::size_t failures = count_failed_attempts(record);
    if (!summary_.leads_to(header().part)) {
        // Some records have not been read. The state tells nearly all their attempts, and no count may fall.
        summary_.releases = std::max(summary_.releases, releases + record.retired.finished + record.retired.retries);
        summary_.failed_attempts = std::max(summary_.failed_attempts, failures + record.retired.retries);
        summary_.controllers.clear();
    }
    summary_.releases -= std::min(summary_.releases, releases);
    summary_.failed_attempts -= std::min(summary_.failed_attempts, failures);
    for (const auto& [name, is_present] : summary_.controllers) {
        emit_controller(name, is_present, "");
    }
    const auto counted_warnings = summary_.warnings;
    std::ranges::for_each(executive().standing_warnings(), [this](const Warning& each) { emit_warning(each); });
    summary_.warnings = counted_warnings;
    emit_active_warnings();
    for (const JobStatus& job : executive().jobs().last_ended(max_jobs_of_earlier_parts)) {
        emit_job(job);
    }
    executive().jobs().for_each([this](const Job& job) { emit_job(job.status); });
    has_begun_ = true;
    is_paused_ = executive().is_paused();
    const std::string_view unless_halting = is_paused_ ? "paused" : "running";
    emit_state(executive().is_halting() ? "stopping" : unless_halting);
}

PartSummary TraceViewBuilder::summarize() const {
    PartSummary summary = summary_;
    summary.part = header().part;
    summary.is_whole = ends_with_retirement_;
    summary.releases += executive().record().attempts.size();
    summary.failed_attempts += count_failed_attempts(executive().record());
    return summary;
}

std::optional<Time> TraceViewBuilder::next_time() {
    const trace::Record* record = player_.peek();
    return record != nullptr ? std::optional(std::max(record->time, entry_log_.time())) : std::nullopt;
}

void TraceViewBuilder::play_next_time() {
    entry_log_.advance_to(next_time().value());
    while (next_time() == entry_log_.time()) {
        const trace::Record record = *player_.peek();
        const auto* turn = std::get_if<trace::Turn>(&record.body);
        ends_with_retirement_ = turn != nullptr && std::holds_alternative<Retirement>(turn->input);
        if (turn != nullptr && find_decision<Revised>(*turn) != nullptr && !appends_steps(*turn)) {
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
    return web::write_projection(executive(), status, late_deadlines_, plan_writer_.levels());
}

std::string TraceViewBuilder::write_head() const {
    const model::Signature& domain = traced_.task->domain;
    MessageWriter head;
    head.text("run", header().run).text("domain", domain.name).text("problem", domain.problem_name);
    head.flag("open", is_open_run()).count("part", header().part).time("since", since_);
    head.flag("goes_on", ends_with_retirement_);
    return head.flag("simulated", !header().is_live).time("planned_end", planned_end()).line();
}

void TraceViewBuilder::take(const trace::Turn& turn) {
    // An open run's turns are no part of the plan that the page has, so a new order of them leaves that as it is.
    if (find_decision<Revised>(turn) != nullptr && (appends_steps(turn) || !is_open_run())) {
        appends_steps(turn) ? emit_extension() : emit_revision();
    }
    take_input(turn);
    if (const auto* control = std::get_if<RunCommand>(&turn.input);
        control != nullptr && control->kind != RunCommand::Kind::abort) {
        is_paused_ = executive().is_paused() && !turn.is_automatic;
    }
    std::ranges::for_each(turn.decisions, [this](const Output& decision) { take_decision(decision); });
    if (is_open_run()) {
        take_jobs(turn);
    }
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
    } else if (const auto* revised = std::get_if<Revised>(&decision);
               revised != nullptr && !(is_open_run() && revised->is_extension())) {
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

void TraceViewBuilder::take_jobs(const trace::Turn& turn) {
    std::ranges::for_each(turn.deliveries, [this](const trace::Delivery& each) { note_heard(each.controller); });
    if (std::holds_alternative<Finished>(turn.input)) {
        note_heard(turn.from);
    }
    const auto* added = std::get_if<AddJob>(&turn.input);
    const bool is_taken = find_decision<Revised>(turn) != nullptr;
    if (const auto* refusal = find_decision<Rejection>(turn); added != nullptr && refusal != nullptr) {
        emit_remark("refused", refusal->message);
    }
    if (turn.is_from_operator()) {  // A command can drop the steps of any job.
        for (const auto& [name, steps] : job_steps_) {
            std::ranges::for_each(steps, [this](StepId step) { emit_step(step); });
        }
    }
    EventPosition event{header().part, position().records - 1};
    bool owes_answer = added != nullptr;
    for (const Output& decision : turn.decisions) {
        const auto* job = std::get_if<JobStatus>(&decision);
        const bool is_answer = job != nullptr && owes_answer && job->name == added->name;
        owes_answer = owes_answer && !is_answer;
        if (job == nullptr || (is_answer && !is_taken)) {  // A job that is sent again is no news.
            continue;
        }
        emit_job(*job);
        ++event.events;
        if (job_listener_) {
            job_listener_(event, *job);
        }
    }
    if (event.events > 0 || std::holds_alternative<JobCommand>(turn.input)) {
        emit_intake();
    }
}

// A part has no record of the controllers that were connected when it began.
void TraceViewBuilder::note_heard(const std::string& controller) {
    if (header().part > 1 && !controller.empty() && !summary_.controllers.contains(controller)) {
        emit_controller(controller, true, "");
    }
}

// The entry gives the job's steps whenever they are others than before.
void TraceViewBuilder::emit_job(const JobStatus& job) {
    MessageWriter entry = entry_log_.begin("job");
    const Job* in_hand = job.is_over ? nullptr : executive().jobs().in_hand(job.name);
    std::vector<StepId>& known = job_steps_[job.name];
    std::ranges::for_each(known, [this](StepId step) { emit_step(step); });
    if (std::vector<StepId> steps = in_hand != nullptr ? in_hand->steps() : std::vector<StepId>();
        steps != known && (in_hand != nullptr || job.agent.empty())) {
        known = std::move(steps);
        if (in_hand != nullptr) {
            entry.count("first", in_hand->first.index()).count("count", in_hand->step_count);
        }
    }
    if (job.is_over || known.empty()) {
        job_steps_.erase(job.name);
    }
    entry_log_.add(write_job(job, entry));
}

void TraceViewBuilder::emit_intake() {
    MessageWriter entry = entry_log_.begin("intake");
    write_intake(executive(), entry);
    entry_log_.add(entry);
}

void TraceViewBuilder::take(const trace::Opened& /*opened*/) {
    if (player_.history().restarts() == 0) {
        return;
    }
    emit_remark("restart", "the run is resumed");
    for (const auto& [name, is_present] : summary_.controllers) {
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

model::Interval TraceViewBuilder::planned_interval(StepId step) const {
    const IdVector<stn::Timepoint, Time>& earliest = executive().plan().windows.earliest;
    return {earliest[model::start_of(step)], earliest[model::end_of(step)] - earliest[model::start_of(step)]};
}

void TraceViewBuilder::emit_revision() {
    IdVector<StepId, model::Interval> projected(executive().task().step_count(), {entry_log_.time(), Time()});
    for (const Status::Waiting& waiting : full_status(executive(), entry_log_.time()).waiting) {
        projected[waiting.step] = {waiting.earliest, executive().network().length(waiting.step)};
    }
    emit_plan([&](StepId step) { return projected[step]; });
}

// Takes no pass over the plan.
void TraceViewBuilder::emit_extension() {
    emit_new_steps(PlanWriter::Change::appended_steps, [this](StepId step) {
        planned_end_ = std::max(planned_end_, planned_interval(step).end());
        return planned_interval(step);
    });
    entry_log_.add(
        entry_log_.begin("links").json("order", plan_writer_.write_order(PlanWriter::Change::appended_steps)));
    enabled_->grow();
}

void TraceViewBuilder::emit_new_steps(PlanWriter::Change change, const PlanWriter::PlannedTimes& planned) {
    MessageWriter entry = entry_log_.begin("cast");
    plan_writer_.write_steps(change, planned, entry);
    entry_log_.add(entry.flag("appended", change == PlanWriter::Change::appended_steps));
    emitted_.resize(executive().task().step_count());
    waits_.resize(executive().task().step_count());
}

void TraceViewBuilder::emit_plan(const PlanWriter::PlannedTimes& planned) {
    const model::Task& task = executive().task();
    if (!enabled_ || emitted_.size() < task.step_count()) {
        emit_new_steps(PlanWriter::Change::whole_plan, planned);
    }
    entry_log_.add_order(plan_writer_.write_order(PlanWriter::Change::whole_plan));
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
    const std::vector<model::Variable>& levels = plan_writer_.levels();
    level_values_.resize(levels.size(), std::nan(""));
    const model::State& state = executive().monitor().state();
    for (std::size_t level = 0; level < levels.size(); ++level) {
        const double value = state[levels[level]];
        if (const double last = std::exchange(level_values_[level], value);
            value != last && !(std::isnan(value) && std::isnan(last))) {
            entry_log_.add_optional("levels",
                                    entry_log_.begin("level").count("level", level).json("value", json_number(value)));
        }
    }
}

void TraceViewBuilder::emit_warning(const Warning& warning) {
    ++summary_.warnings.at(static_cast<std::size_t>(warning.kind));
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
    summary_.controllers[name] = is_present;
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
