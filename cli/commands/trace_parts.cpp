#include "leeway/cli/commands/trace_parts.h"

#include <fmt/core.h>

#include <utility>
#include <vector>

#include "leeway/cli/output/log.h"
#include "leeway/dispatcher/trace/exports.h"
#include "leeway/support/errors.h"

namespace leeway::cli {
namespace {

using dispatcher::RunRecord;

std::unique_ptr<trace::Player> at_start_of(const RecordedRun& recorded, trace::Storage& part) {
    return std::make_unique<trace::Player>(recorded.loaded.task, recorded.plan, part, trace::Player::Mode::follow);
}

bool is_final(const RunRecord& record, model::StepId step) {
    return step.index() < record.steps.size() && (record.steps[step].phase == dispatcher::Phase::finished ||
                                                  record.steps[step].phase == dispatcher::Phase::dropped);
}

// Each step and attempt counts in the part in which it ends. Those that never do count in the last.
void add_exports(const Arguments& arguments, const RunRecord& before, const trace::Player& player, bool is_last,
                 PartsReplayed& parts) {
    const RunRecord& record = player.executive().record();
    const bool is_first = parts.count == 1;
    if (!arguments.plan_out.empty()) {
        parts.executed_plan += write_executed_plan(player.executive().task(), record, [&](model::StepId step) {
            return (is_first || !is_final(before, step)) && (is_last || is_final(record, step));
        });
    }
    if (!arguments.csv_out.empty()) {
        const std::string rows =
            trace::write_csv(player.executive().task(), record, player.history(), [&](dispatcher::AttemptId id) {
                return (is_first || !before.has_attempt(id) || before.is_open(id)) && (is_last || !record.is_open(id));
            });
        parts.csv += is_first ? rows : rows.substr(rows.find('\n') + 1);
    }
}

}  // namespace

std::unique_ptr<trace::Storage> open_earlier_part(const RecordedRun& recorded, std::size_t number) {
    std::unique_ptr<trace::Storage> part = recorded.storage->open_part(number);
    const trace::Header header = part ? trace::Reader(*part).header() : trace::Header();
    return part && header.run == recorded.run && header.part == number ? std::move(part) : nullptr;
}

std::unique_ptr<trace::Storage> find_part_at(const RecordedRun& recorded, stn::Time time) {
    std::unique_ptr<trace::Storage> part;
    for (std::size_t number = trace::Reader(*recorded.storage).header().part; number > 1; --number) {
        const stn::Time begins = at_start_of(recorded, part ? *part : *recorded.storage)->history().last_time();
        if (begins <= time) {
            break;
        }
        part = open_earlier_part(recorded, number - 1);
        if (!part) {
            throw InputError(
                fmt::format("{}: what is kept of the trace begins at {}", recorded.storage->name(), begins.text()));
        }
    }
    return part;
}

PartsReplayed replay_parts(const Arguments& arguments, const RecordedRun& recorded) {
    const std::size_t last = trace::Reader(*recorded.storage).header().part;
    std::size_t first = last;
    while (first > 1 && open_earlier_part(recorded, first - 1)) {
        --first;
    }
    if (first > 1) {
        log_warning(fmt::format("{}: this begins with part {} of the run's trace; no earlier one is beside it",
                                recorded.storage->name(), first));
    }
    PartsReplayed parts;
    for (std::size_t number = first; number <= last && !parts.last.difference; ++number) {
        parts.last = {};
        parts.storage = number < last ? open_earlier_part(recorded, number) : nullptr;
        if (number < last && !parts.storage) {
            throw InputError(recorded.storage->name() + ": the run has removed a part while it was being replayed");
        }
        trace::Storage& storage = parts.storage ? *parts.storage : *recorded.storage;
        const RunRecord before = at_start_of(recorded, storage)->executive().record();
        parts.last = trace::replay(recorded.loaded.task, recorded.plan, storage);
        ++parts.count;
        parts.records += parts.last.player->history().record_count();
        add_exports(arguments, before, *parts.last.player, number == last, parts);
    }
    return parts;
}

}  // namespace leeway::cli
