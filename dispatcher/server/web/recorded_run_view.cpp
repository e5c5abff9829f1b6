#include "leeway/dispatcher/server/web/recorded_run_view.h"

#include <algorithm>
#include <set>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/web/metrics.h"

namespace leeway::web {
namespace {

// The budget for projections. A projection's size grows with the plan, so a larger plan gets fewer of them.
constexpr std::size_t projections_times_actions = 300'000;
constexpr std::size_t min_projections = 4;
constexpr std::size_t max_projections = 1500;
// Projections are also made between records: while an action is overdue they get worse, although nothing is recorded.
constexpr std::size_t max_evenly_spaced = 200;

// Chooses the times to project at: each record's time if the budget allows, and evenly spaced times.
std::set<Time> choose_moments(const std::set<Time>& recorded, std::size_t actions) {
    const std::size_t room = std::clamp(projections_times_actions / (actions + 1), min_projections, max_projections);
    const bool fits = recorded.size() < room;
    const auto spaced = static_cast<std::int64_t>(fits ? std::min(room - recorded.size(), max_evenly_spaced) : room);
    const Time begin = *recorded.begin();
    const Time end = *recorded.rbegin();
    std::set<Time> moments = fits ? recorded : std::set{end};
    for (std::int64_t at = 0; at < spaced; ++at) {
        moments.insert(begin + Time::from_ticks((end - begin).ticks() / spaced * at));
    }
    return moments;
}

}  // namespace

RecordedRunView make_recorded_view(const TracedPlan& traced, trace::Storage& storage, const std::stop_token& stop) {
    RecordedRunView recorded_view;
    std::set<Time> recorded;
    {
        trace::Player player(*traced.task, *traced.plan, storage, trace::Player::Mode::follow);
        recorded.insert(player.history().last_time());
        for (; player.peek() != nullptr && !stop.stop_requested(); player.play_next()) {
            recorded.insert(std::max(player.peek()->time, *recorded.rbegin()));
        }
        recorded_view.actions = player.executive().task().step_count();
        recorded_view.notice = player.reader().notice();
    }
    TraceViewBuilder builder(traced, storage);
    dispatcher::JsonList projections;
    for (const Time moment : choose_moments(recorded, recorded_view.actions)) {
        while (builder.next_time().value_or(Time::max()) <= moment && !stop.stop_requested()) {
            builder.play_next_time();
        }
        if (stop.stop_requested()) {
            break;
        }
        projections.json(builder.write_projection(moment));
        ++recorded_view.projections;
    }
    if (builder.is_open_run()) {
        recorded_view.part = {builder.header().part, *recorded.begin(), *recorded.rbegin()};
    }
    dispatcher::MessageWriter json("film");
    json.json("head", builder.write_head()).json("entries", builder.entry_log().write_from(0));
    recorded_view.json = json.json("outlooks", projections.line()).line();
    Metrics metrics;
    metrics.add_run(builder, nullptr);
    recorded_view.metrics = metrics.text();
    return recorded_view;
}

}  // namespace leeway::web
