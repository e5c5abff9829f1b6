#include "leeway/dispatcher/engine/engine.h"

#include <algorithm>
#include <cstddef>
#include <exception>

#include "leeway/dispatcher/trace/player.h"

namespace leeway::dispatcher {
namespace {

// Bounds the memory of a driver that never commits, such as a simulation.
constexpr std::size_t max_unwritten_bytes = std::size_t{1} << 20U;
// The least growth of a trace between two snapshots. Reading that much takes some hundredths of a second.
constexpr std::uint64_t least_snapshot_spacing_bytes = std::uint64_t{1} << 20U;
// How much a part of an open run's trace may grow, if reports and news fill it before steps do.
constexpr std::uint64_t max_part_growth_bytes = std::uint64_t{32} << 20U;

}  // namespace

std::unique_ptr<Executive> SavedRun::load() const {
    auto executive = std::make_unique<Executive>(*task, *plan, Pacing::exact);
    executive->expect_short_run();
    trace::read_executive(state, executive, Pacing::exact);
    return executive;
}

Engine::Triggers::Triggers(Executive& executive, const Repair& searches) : repair(executive, searches) {
    if (executive.policy().takes_jobs && searches.find_revision) {
        jobs.emplace();
    }
    if (searches.duration_prior) {
        waits.emplace(searches.duration_prior);
    }
}

Engine::Engine(const model::Task& task, const DispatchPlan& plan, Pacing pacing, const Repair& repair)
    : first_task_(&task),
      first_plan_(&plan),
      pacing_(pacing),
      executive_(std::make_unique<Executive>(task, plan, pacing)),
      triggers_(*executive_, repair) {
    take_over_executive();
}

Engine::Engine(const SavedRun& saved, const Repair& repair, const Engine* triggers)
    : first_task_(saved.task),
      first_plan_(saved.plan),
      pacing_(Pacing::exact),
      executive_(saved.load()),
      triggers_(triggers != nullptr ? triggers->triggers_ : Triggers(*executive_, repair)),
      branch_(Branch{&saved, triggers_, std::make_unique<RewindPoint>(*executive_)}) {
    take_over_executive();
}

void Engine::rewind() {
    Branch& branch = branch_.value();
    if (!branch.start || !branch.start->rewind()) {
        branch.start.reset();
        executive_ = branch.saved->load();
        branch.start = std::make_unique<RewindPoint>(*executive_);
    }
    triggers_ = branch.triggers;
    take_over_executive();
}

SavedRun Engine::save(Time now) {
    return {first_task_, first_plan_, trace::write_executive(*executive_), now};
}

std::string Engine::write_snapshot(Time now) {
    trace::Header header = header_.value();
    header.part = 1;
    header.layout.clear();
    trace::MemoryStorage text("the snapshot");
    trace::Writer(text, *first_task_, header).write();
    return text.bytes + save(now).state;
}

void Engine::read_snapshot(std::string_view text) {
    trace::read_executive(text.substr(text.find('\n') + 1), executive_, pacing_);
    take_over_executive();
    triggers_.repair.look_again();
}

void Engine::take_over_executive() {
    triggers_.repair.follow(*executive_);
    // In real time, the first news must not wait for a pass over the plan.
    if (pacing_ == Pacing::logical) {
        executive_->prepare_for_news();
    }
}

void Engine::step(Time now, const Input& input, std::vector<Output>& outputs, bool is_automatic) {
    const std::size_t first = outputs.size();
    apply(now, input, is_automatic, outputs);
    if (!writer_) {
        return;
    }
    trace::Turn turn = trace::turn_without_controllers(input, std::span(outputs).subspan(first));
    turn.is_automatic = is_automatic;
    for (trace::Delivery& delivery : turn.deliveries) {
        delivery.id += summary_.last_id - std::ssize(summary_.attempts);  // A retirement numbers the attempts anew.
    }
    record(now, std::move(turn));
    encode_queued();
    if (writer_->pending_bytes() >= max_unwritten_bytes) {
        writer_->write();
        take_due_snapshot();
    }
}

void Engine::apply(Time now, const Input& input, bool is_automatic, std::vector<Output>& outputs) {
    const std::size_t first = outputs.size();
    executive_->step(now, input, outputs);
    is_paused_for_batch_ = trace::is_paused_for_batch_after(input, is_automatic, is_paused_for_batch_);
    if (triggers_.jobs) {
        triggers_.jobs->observe(*executive_, input, std::span(outputs).subspan(first));
    }
    // A paused executive reports no obstacle. If the trigger saw that, each batch of unchanged readings would start a
    // new repair search.
    if (!is_paused_for_batch_ || outputs.size() > first || executive_->has_had_change() ||
        std::holds_alternative<Progress>(input)) {
        triggers_.repair.observe(input, std::span(outputs).subspan(first));
        if (triggers_.waits) {
            triggers_.waits->observe(*executive_, input, std::span(outputs).subspan(first));
        }
    }
}

std::optional<Time> Engine::next_wake() const {
    const Time first = std::min(executive_->next_wake().value_or(Time::max()),
                                is_planning() ? Time::max() : triggers_.repair.next_wake().value_or(Time::max()));
    return first != Time::max() ? std::optional(first) : std::nullopt;
}

std::optional<RepairJob> Engine::take_job(Time now) {
    if (triggers_.jobs && !triggers_.repair.is_running()) {
        if (std::shared_ptr<const JobProblem> problem = triggers_.jobs->take(*executive_, *first_task_, now)) {
            return RepairJob{.to_plan = std::move(problem)};
        }
    }
    if (triggers_.waits && !triggers_.repair.is_running()) {
        if (std::shared_ptr<const WaitProblem> problem = triggers_.waits->take(*executive_, now)) {
            return RepairJob{.waits = std::move(problem)};
        }
    }
    return is_planning() ? std::nullopt : triggers_.repair.take_job(now);
}

bool Engine::finish_job(const RepairResult& result, const std::function<void()>& propose) {
    if (triggers_.jobs && triggers_.jobs->is_running()) {
        if (triggers_.jobs->finish(std::get<JobPlan>(result.revision.value()))) {
            propose();
        }
        return true;
    }
    if (triggers_.waits && triggers_.waits->is_running()) {
        if (triggers_.waits->finish(*executive_, result)) {
            propose();
        }
        return true;
    }
    if (triggers_.repair.is_outdated()) {
        triggers_.repair.finish_job({}, false);
        return false;
    }
    const auto count_revisions = [&run = executive_->record()] { return run.reorderings + run.replannings; };
    const std::size_t before = count_revisions();
    propose();
    triggers_.repair.finish_job(result, result.revision && count_revisions() == before);
    return true;
}

void Engine::begin_trace(trace::Storage& storage, const trace::Header& header) {
    writer_.emplace(storage, executive_->task(), header);
    keep_header(header);
}

void Engine::keep_header(const trace::Header& header) {
    part_limit_bytes_ = (2 * header.state.size()) + max_part_growth_bytes;
    header_ = header;
    header_->author = trace::Author::current();
    header_->state = {};
}

bool Engine::is_retirement_due() const {
    return executive_->policy().takes_jobs && !executive_->record().done && !branch_ &&
           (executive_->has_much_to_retire() || (writer_ && writer_->tail().length >= part_limit_bytes_));
}

// The run goes on from the very text that a restart would read, so the two cannot differ.
std::optional<Selection> Engine::retire(std::size_t kept_parts) {
    commit();
    Selection kept;
    std::string state;
    auto next = std::make_unique<Executive>(*first_task_, *first_plan_, pacing_);
    if (branch_) {
        next->expect_short_run();
        branch_->start.reset();
    }
    trace::Summary summary;
    if (!writer_) {
        // Only a trace fills the summary, and a state must have an entry for each attempt.
        summary_.attempts.resize(executive_->record().attempts.size());
    }
    try {
        state = trace::write_state(*executive_, summary_, kept);
        trace::read_state(state, next, pacing_, summary);
    } catch (const std::exception& error) {  // Robots can go on without a retirement, so no fault in one stops them.
        notices_.push_back(std::string("what is over is not retired, so the run and its trace grow: ") + error.what());
        part_limit_bytes_ += max_part_growth_bytes;
        return std::nullopt;
    }
    if (writer_) {
        trace::Header header = header_.value();
        ++header.part;
        header.state = std::move(state);
        trace::Writer writer(writer_->storage(), *first_task_, header);
        trace::Vocabulary vocabulary = writer.vocabulary();
        trace::extend_vocabulary(vocabulary, *next, summary);
        writer.begin_part(header.part, kept_parts, std::move(vocabulary));
        writer_ = std::move(writer);
        keep_header(header);
        last_snapshot_ = {trace::SnapshotStore::slot_count - 1, header.state.size(), writer_->tail().length};
    }
    executive_ = std::move(next);
    summary_ = std::move(summary);
    take_over_executive();
    triggers_.repair.note_retirement();
    return kept;
}

void Engine::record_first(const trace::Record& record) {
    if (writer_) {
        encode(record);
    }
}

void Engine::encode(const trace::Record& record) {
    writer_->add(record);
    const auto* turn = std::get_if<trace::Turn>(&record.body);
    summary_.add(record, turn != nullptr ? turn->decisions : std::span<const Output>());
}

void Engine::encode_queued() {
    writer_.value().follow(executive_->task());
    for (const trace::Record& each : queued_) {
        encode(each);
    }
    queued_.clear();
}

void Engine::flush() {
    if (writer_) {
        encode_queued();
        writer_->write();
    }
}

void Engine::commit() {
    if (writer_) {
        encode_queued();
        writer_->commit();
    }
}

void Engine::take_due_snapshot(std::uint64_t leniency) {
    const trace::SnapshotInfo last = last_snapshot_.value_or(trace::SnapshotInfo());
    if (writer_ && !executive_->record().done &&
        writer_->tail().length - last.trace_bytes >= leniency * std::max(last.bytes, least_snapshot_spacing_bytes)) {
        take_snapshot();
    }
}

void Engine::take_snapshot() {
    trace::SnapshotStore* store = writer_ ? writer_->storage().snapshots() : nullptr;
    if (store == nullptr || !queued_.empty() || writer_->pending_bytes() > 0 || writer_->storage().is_gone() ||
        store->is_busy()) {
        return;
    }
    const std::size_t slot = last_snapshot_ ? (last_snapshot_->slot + 1) % trace::SnapshotStore::slot_count : 0;
    last_snapshot_ = {slot, 0, writer_->tail().length};
    try {
        std::string bytes = trace::write_snapshot(*executive_, summary_, *writer_);
        last_snapshot_->bytes = bytes.size();
        store->write(slot, std::move(bytes));
        is_snapshot_failing_ = false;
    } catch (const std::exception& error) {  // No run needs its snapshots, so nothing that befalls one stops the run.
        if (!std::exchange(is_snapshot_failing_, true)) {
            notices_.push_back(std::string("a snapshot is not written, so a restart will take longer: ") +
                               error.what());
        }
    }
}

void Engine::begin_restoring(trace::Storage& storage) {
    restored_storage_ = &storage;
    reader_.emplace(storage).bind(executive_->task());
    const trace::NewRun run{*first_task_, *first_plan_, pacing_, executive_, summary_, *reader_};
    last_snapshot_ = trace::skip_to_snapshot(storage, run, Time::max(), notices_);
    if (!last_snapshot_) {
        trace::begin_part(run);
    }
    take_over_executive();
    keep_header(reader_->header());
    skipped_records_ = summary_.record_count;
    restored_time_ = summary_.last_time;
}

void Engine::catch_up() {
    trace::Reader& source = reader_.value();
    std::vector<Output> outputs;
    while (const std::optional<trace::Record> next = source.next()) {
        trace::play_record(source, *next, trace::Player::Mode::follow, *executive_, outputs);
        source.with_position([&] { summary_.require_joined(*next); });
        summary_.add(*next, outputs);
    }
    is_paused_for_batch_ = summary_.is_paused_for_batch;
    restored_time_ = summary_.last_time;
}

void Engine::end_restoring() {
    writer_.emplace(*restored_storage_, reader().header().run, reader().vocabulary(), reader().tail());
    reader_.reset();
}

}  // namespace leeway::dispatcher
