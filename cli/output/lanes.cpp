#include "leeway/cli/output/lanes.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <map>

#include "leeway/support/errors.h"
#include "leeway/support/sorting.h"

namespace leeway::cli {
namespace {

using dispatcher::RunRecord;
using dispatcher::StepRecord;
using model::StepId;
using stn::Time;

constexpr std::size_t screen_width = 80;
constexpr std::size_t note_width = 14;
constexpr std::size_t min_chart_width = 30;
constexpr std::size_t max_lanes = 40;
constexpr std::size_t max_rows_per_lane = 4;

struct Lane {
    std::string name;
    std::vector<StepId> steps;
};

// Puts each step in the lane of its first argument that has the type.
std::vector<Lane> sort_into_lanes(const model::Task& task, model::TypeId type) {
    std::map<model::ObjectId, Lane> lanes;
    for (const StepId step : task.steps()) {
        const auto arguments = task.plan.arguments[step];
        const auto owner = std::ranges::find_if(
            arguments, [&](model::ObjectId o) { return is_instance(task.domain, task.objects[o], {type}); });
        Lane& lane = lanes[owner == arguments.end() ? model::ObjectId() : *owner];
        lane.name = owner == arguments.end() ? "(other)" : task.objects[*owner].name;
        lane.steps.push_back(step);
    }
    std::vector<Lane> list(lanes.size());
    std::ranges::transform(lanes, list.begin(), [](auto& entry) { return std::move(entry.second); });
    return list;
}

// Gives each action the first letter of its name that no earlier action has taken.
std::map<model::ActionId, char> choose_letters(const model::Task& task) {
    std::map<model::ActionId, char> letters;
    std::string taken;
    for (const model::PrintedStep& step : task.plan.steps) {
        if (!letters.contains(step.action)) {
            const std::string choices = task.domain.actions[step.action].name + "abcdefghijklmnopqrstuvwxyz";
            const auto letter = std::ranges::find_if(
                choices, [&](char c) { return c >= 'a' && c <= 'z' && taken.find(c) == std::string::npos; });
            taken += letters[step.action] = letter == choices.end() ? '?' : *letter;
        }
    }
    return letters;
}

class Chart {
public:
    Chart(const model::Task& task, model::TypeId type, const RunRecord& on_time, Time horizon)
        : task_(task), on_time_(on_time), lanes_(sort_into_lanes(task, type)), letters_(choose_letters(task)) {
        for (const Lane& lane : lanes_) {
            name_width_ = std::max(name_width_, lane.name.size());
        }
        width_ = std::max(min_chart_width, screen_width - std::min(screen_width, name_width_ + 4 + note_width));
        units_per_column_ = std::max(horizon, stn::one_tick).units() / static_cast<double>(width_);
    }

    void draw(std::string_view title, const RunRecord& run, std::vector<std::string>& lines) const {
        lines.emplace_back();
        lines.emplace_back(title);
        for (const Lane& lane : std::span(lanes_).first(std::min(max_lanes, lanes_.size()))) {
            const std::vector<std::string> rows = draw_rows(lane, run);
            lines.push_back(fmt::format("  {:<{}} {} {}", lane.name, name_width_, rows.front(), note(lane, run)));
            for (const std::string& row : std::span(rows).subspan(1)) {
                lines.push_back(std::string(name_width_ + 3, ' ') + row.substr(0, row.find_last_not_of(' ') + 1));
            }
        }
        if (lanes_.size() > max_lanes) {
            lines.push_back(fmt::format("  and {} more", lanes_.size() - max_lanes));
        }
    }

    // Returns the time axis, with ticks at 1, 2 or 5 times a power of ten, at least eight columns apart.
    std::string axis() const {
        const double least = 8 * units_per_column_;
        const double power = std::pow(10, std::floor(std::log10(least)));
        const auto multiples = {1.0, 2.0, 5.0, 10.0};
        const double step =
            power * *std::ranges::find_if(multiples, [&](double m) { return m * power >= least || m == 10; });
        std::string line;
        for (int tick = 0; column(tick * step) < width_; ++tick) {
            line.resize(std::max(line.size(), name_width_ + 3 + column(tick * step)), ' ');
            line += fmt::format("|{:g}", tick * step);
        }
        return line;
    }

    std::string legend() const {
        std::string line = " ";
        for (const auto& [action, letter] : letters_) {
            line += fmt::format(" {} {} ", capital(letter), task_.domain.actions[action].name);
        }
        return line + " . waiting  ! overrunning";
    }

private:
    static char capital(char letter) { return static_cast<char>(std::toupper(letter)); }
    std::size_t column(double time) const { return static_cast<std::size_t>(std::lround(time / units_per_column_)); }

    // Draws one lane. Steps that overlap go to further rows.
    std::vector<std::string> draw_rows(const Lane& lane, const RunRecord& run) const {
        std::vector<StepId> steps = lane.steps;
        std::erase_if(steps, [&](StepId step) { return !run.steps[step].is_over(); });
        stable_sort_by(steps, [&](StepId step) { return run.steps[step].start; });
        std::vector<std::string> rows{std::string(std::min(width_, column(last_end(lane, run).units())), '.')};
        rows.front().resize(width_, ' ');
        std::vector<Time> busy_until(1);
        for (const StepId step : steps) {
            auto row = std::ranges::find_if(busy_until, [&](Time time) { return time <= run.steps[step].start; });
            if (row == busy_until.end() && rows.size() < max_rows_per_lane) {
                rows.emplace_back(width_, ' ');
                row = busy_until.emplace(row);
            } else if (row == busy_until.end()) {
                --row;
            }
            *row = run.steps[step].end;
            draw_step(step, run.steps[step], rows[static_cast<std::size_t>(row - busy_until.begin())]);
        }
        return rows;
    }

    void draw_step(StepId step, const StepRecord& entry, std::string& row) const {
        const StepRecord& on_time = on_time_.steps[step];
        const Time planned =
            on_time.attempts > 0 ? on_time.end - on_time.start : task_.plan.steps[step].duration.value_or(Time());
        const std::size_t first = std::min(column(entry.start.units()), width_ - 1);
        const std::size_t due = column((entry.start + planned).units());
        row[first] = capital(letters_.at(task_.plan.steps[step].action));
        for (std::size_t at = first + 1; at < std::min(column(entry.end.units()), width_); ++at) {
            row[at] = at < due ? '=' : '!';
        }
    }

    static Time last_end(const Lane& lane, const RunRecord& run) {
        Time end;
        for (const StepId step : lane.steps) {
            end = run.steps[step].is_over() ? std::max(end, run.steps[step].end) : end;
        }
        return end;
    }

    std::string note(const Lane& lane, const RunRecord& run) const {
        if (std::ranges::any_of(lane.steps, [&](StepId step) {
                return run.steps[step].phase != StepRecord::Phase::finished &&
                       run.steps[step].phase != StepRecord::Phase::dropped;
            })) {
            return "unfinished";
        }
        const double end = last_end(lane, run).units();
        const double lateness = end - last_end(lane, on_time_).units();
        if (&run == &on_time_) {
            return fmt::format("{:5.1f}", end);
        }
        return std::abs(lateness) < 0.05 ? fmt::format("{:5.1f} on time", end)
                                         : fmt::format("{:5.1f} {:+.1f}", end, lateness);
    }

    const model::Task& task_;
    const RunRecord& on_time_;
    std::vector<Lane> lanes_;
    std::map<model::ActionId, char> letters_;
    std::size_t name_width_ = 0;
    std::size_t width_ = 0;
    double units_per_column_ = 1;
};

}  // namespace

std::optional<model::TypeId> find_lane_type(const model::Task& task, const Settings& settings) {
    if (!settings.lanes) {
        return std::nullopt;
    }
    const model::TypeId type = task.domain.types.find(settings.lanes->name);
    if (!type.valid()) {
        throw InputError(
            printable(settings.lanes->origin + ": " + task.domain.types.unknown("type", settings.lanes->name)));
    }
    return type;
}

std::vector<std::string> draw_lanes(const model::Task& task, model::TypeId type, const RunRecord& on_time,
                                    const RunRecord& actual) {
    const Chart chart(task, type, on_time, std::max(on_time.makespan(), actual.makespan()));
    std::vector<std::string> lines;
    chart.draw("With every action on time:", on_time, lines);
    if (actual.steps != on_time.steps) {
        chart.draw("In this run:", actual, lines);
    }
    lines.push_back(chart.axis());
    lines.push_back(chart.legend());
    return lines;
}

}  // namespace leeway::cli
