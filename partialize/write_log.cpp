#include "leeway/partialize/write_log.h"

#include <algorithm>

#include "leeway/model/transition_model.h"

namespace leeway::partialize {

WriteLog::WriteLog(const model::Task& task, const model::Timeline& timeline) {
    model::TransitionModel world(task, timeline.durations);
    std::vector<std::pair<model::Variable, Entry>> writes;
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        const std::size_t first = writes.size();
        const auto rank = static_cast<std::uint32_t>(happening.index());
        world.advance_to(timeline.times[happening]);
        for (const model::EventId event : timeline.happenings[happening]) {
            for (const model::Effect& effect : task.effects[event]) {
                if (world.fires(event, effect)) {
                    writes.emplace_back(effect.target, Entry{rank, event});
                } else {
                    unfired_.insert(&effect);
                }
            }
            for (const model::Effect& flow : task.flows_at(event)) {
                writes.emplace_back(flow.target, Entry{rank, event});
            }
        }
        world.apply(timeline.happenings[happening]);
        world.commit();
        for (auto& [variable, entry] : std::span(writes).subspan(first)) {
            entry.value = world.state().is_true(variable);
        }
    }
    entries_ = model::rows_of(task.variables.size(), writes);
}

std::span<const WriteLog::Entry> WriteLog::between(model::Variable variable, std::uint32_t first,
                                                   std::uint32_t last) const {
    const std::span<const Entry> all = entries_[variable];
    return {std::ranges::lower_bound(all, first, {}, &Entry::happening),
            std::ranges::lower_bound(all, std::max(first, last), {}, &Entry::happening)};
}

}  // namespace leeway::partialize
