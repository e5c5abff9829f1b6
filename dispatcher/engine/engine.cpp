#include "leeway/dispatcher/engine/engine.h"

#include <algorithm>
#include <cstddef>

#include "leeway/dispatcher/trace/player.h"

namespace leeway::dispatcher {
namespace {

// Bounds the memory of a driver that never commits, such as a simulation.
constexpr std::size_t max_unwritten_bytes = std::size_t{1} << 20U;

}  // namespace

Engine::Engine(const model::Task& task, const DispatchPlan& plan, Pacing pacing, const Repair& repair)
    : executive_(task, plan, pacing), trigger_(executive_, repair) {
    // In real time, the first news must not wait for a pass over the plan.
    if (pacing == Pacing::logical) {
        executive_.prepare_for_news();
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
    record(now, std::move(turn));
    encode_queued();
    if (writer_->pending_bytes() >= max_unwritten_bytes) {
        writer_->write();
    }
}

void Engine::apply(Time now, const Input& input, bool is_automatic, std::vector<Output>& outputs) {
    const std::size_t first = outputs.size();
    executive_.step(now, input, outputs);
    track_batch_pause(input, is_automatic);
    // A paused executive reports no obstacle. If the trigger saw that, each batch of unchanged readings would start a
    // new repair search.
    if (!is_paused_for_batch_ || outputs.size() > first || executive_.has_had_change() ||
        std::holds_alternative<Progress>(input)) {
        trigger_.observe(input, std::span(outputs).subspan(first));
    }
}

// An operator's pause or resume takes the place of the batch's pause.
void Engine::track_batch_pause(const Input& input, bool is_automatic) {
    const auto* command = std::get_if<RunCommand>(&input);
    if (command != nullptr && command->kind != RunCommand::Kind::abort) {
        is_paused_for_batch_ = is_automatic && command->kind == RunCommand::Kind::pause;
    }
}

std::optional<Time> Engine::next_wake() const {
    const Time first =
        std::min(executive_.next_wake().value_or(Time::max()), trigger_.next_wake().value_or(Time::max()));
    return first != Time::max() ? std::optional(first) : std::nullopt;
}

bool Engine::finish_job(const RepairResult& result, const std::function<void()>& propose) {
    if (trigger_.is_outdated()) {
        trigger_.finish_job({}, false);
        return false;
    }
    const auto count_revisions = [&run = executive_.record()] { return run.reorderings + run.replannings; };
    const std::size_t before = count_revisions();
    propose();
    trigger_.finish_job(result, result.revision && count_revisions() == before);
    return true;
}

void Engine::begin_trace(trace::Storage& storage, const trace::Header& header) {
    writer_.emplace(storage, executive_.task(), header);
}

void Engine::record_first(const trace::Record& record) {
    if (writer_) {
        writer_->add(record);
    }
}

void Engine::encode_queued() {
    trace::Writer& writer = writer_.value();
    writer.follow(executive_.task());
    for (const trace::Record& each : queued_) {
        writer.add(each);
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

void Engine::begin_restoring(trace::Storage& storage) {
    restored_storage_ = &storage;
    reader_.emplace(storage).bind(executive_.task());
    restored_time_ = Time();
}

void Engine::catch_up(const RestoreObserver& observer) {
    trace::Reader& source = reader_.value();
    std::vector<Output> outputs;
    while (const std::optional<trace::Record> next = source.next()) {
        trace::play_record(source, *next, trace::Player::Mode::follow, executive_, outputs);
        if (const auto* turn = std::get_if<trace::Turn>(&next->body)) {
            track_batch_pause(turn->input, turn->is_automatic);
        }
        source.with_position([&] { observer(*next, outputs); });
        restored_time_ = std::max(restored_time_.value(), next->time);
    }
}

void Engine::end_restoring() {
    writer_.emplace(*restored_storage_, reader().vocabulary(), reader().tail());
    reader_.reset();
}

}  // namespace leeway::dispatcher
