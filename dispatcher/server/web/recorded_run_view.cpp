#include "leeway/dispatcher/server/web/recorded_run_view.h"

#include <algorithm>
#include <set>

#include "leeway/dispatcher/server/web/json_list.h"
#include "leeway/dispatcher/server/web/metrics.h"

namespace leeway::web {
namespace {

// An outlook's size goes with the plan's, so their number goes against it.
constexpr std::size_t outlooks_times_actions = 300'000;
constexpr std::size_t min_outlooks = 4;
constexpr std::size_t max_outlooks = 1500;
// While an action is overdue the outlook worsens, although nothing is recorded.
constexpr std::size_t max_evenly_spaced = 200;

// Each record's time if there is room, and evenly spaced ones.
std::set<Time> choose_moments(const std::set<Time>& recorded, std::size_t actions) {
    const std::size_t room = std::clamp(outlooks_times_actions / (actions + 1), min_outlooks, max_outlooks);
    const bool fits = recorded.size() < room;
    const auto spaced = static_cast<std::int64_t>(fits ? std::min(room - recorded.size(), max_evenly_spaced) : room);
    const Time end = *recorded.rbegin();
    std::set<Time> moments = fits ? recorded : std::set{end};
    for (std::int64_t at = 0; at < spaced; ++at) {
        moments.insert(Time::from_ticks(end.ticks() / spaced * at));
    }
    return moments;
}

}  // namespace

RecordedRunView make_recorded_view(const TracedPlan& traced, trace::Storage& storage, const std::stop_token& stop) {
    RecordedRunView recorded_view;
    std::set<Time> recorded{Time()};
    {
        trace::Player player(*traced.task, *traced.plan, storage, trace::Player::Mode::follow);
        for (; player.peek() != nullptr && !stop.stop_requested(); player.play_next()) {
            recorded.insert(std::max(player.peek()->time, *recorded.rbegin()));
        }
        recorded_view.actions = player.executive().task().step_count();
        recorded_view.notice = player.reader().notice();
    }
    TraceViewBuilder builder(traced, storage);
    JsonList outlooks;
    for (const Time moment : choose_moments(recorded, recorded_view.actions)) {
        while (builder.next_time().value_or(Time::max()) <= moment && !stop.stop_requested()) {
            builder.play_moment();
        }
        if (stop.stop_requested()) {
            break;
        }
        outlooks.json(builder.write_projection(moment));
        ++recorded_view.outlooks;
    }
    dispatcher::MessageWriter json("film");
    json.json("head", builder.write_head()).json("entries", builder.entry_log().write_from(0));
    recorded_view.json = json.json("outlooks", outlooks.line()).line();
    Metrics metrics;
    metrics.add_run(builder, nullptr);
    recorded_view.metrics = metrics.text();
    return recorded_view;
}

}  // namespace leeway::web
