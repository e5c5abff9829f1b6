// The search on paths, against trying every sequence of moves.

#include <algorithm>
#include <limits>
#include <map>
#include <random>
#include <set>

#include "catch.h"
#include "leeway/formats/formats.h"
#include "leeway/partialize/given_plan.h"
#include "leeway/partialize/optimize/optimize.h"

namespace leeway::test {
namespace {

using optimize::Objective;
using stn::Time;
using Path = std::vector<int>;  // Cells of a grid of 3 by 4, by number.

constexpr int columns = 4;

struct Scene {
    std::vector<Path> paths;
    std::vector<int> releases;
    std::vector<int> deadlines;
    std::string text;
};

// One robot moves at a time, so any walk can be driven.
Scene random_scene(std::uint32_t seed) {
    std::mt19937 random(seed);
    Scene scene{{{0}, {3}, {9}}};
    std::vector<std::string> lines{"Agent 0: ", "Agent 1: ", "Agent 2: "};
    for (std::size_t moves = 0, tries = 0; moves < 13 && tries < 300; ++tries) {
        for (std::size_t robot = 0; robot < lines.size(); ++robot) {
            const int cell = scene.paths[robot].back();
            lines[robot] += '(' + std::to_string(cell / columns) + ',' + std::to_string(cell % columns) + ")->";
        }
        Path& path = scene.paths[std::min<std::size_t>(moves / 4, 2)];
        const int step = std::array{1, -1, columns, -columns}.at(random() % 4);
        const int next = path.back() + step;
        const bool is_inside =
            next >= 0 && next < 3 * columns && (std::abs(step) > 1 || next / columns == path.back() / columns);
        const bool may_enter = seed % 4 == 0 || std::ranges::count(path, next) == 0;
        if (is_inside && may_enter &&
            std::ranges::none_of(scene.paths, [&](const Path& each) { return each.back() == next; })) {
            path.push_back(next);
            ++moves;
        }
    }
    for (std::size_t robot = 0; robot < lines.size(); ++robot) {
        const int cell = scene.paths[robot].back();
        scene.text +=
            lines[robot] + '(' + std::to_string(cell / columns) + ',' + std::to_string(cell % columns) + ")\n";
        scene.releases.push_back(static_cast<int>(random() % 2 * (random() % 6)));
        scene.deadlines.push_back(seed % 3 == 0 ? 5 + static_cast<int>(random() % 5) : 1'000);
    }
    return scene;
}

struct State {
    std::vector<std::size_t> progress;
    std::vector<int> ready;
    std::array<int, std::size_t{3} * columns> free_from{};

    auto operator<=>(const State&) const = default;
};

std::set<State> after_one_move(const Scene& scene, const std::set<State>& states) {
    std::set<State> next;
    for (const State& state : states) {
        std::set<int> taken;
        for (std::size_t robot = 0; robot < 3; ++robot) {
            taken.insert(scene.paths[robot][state.progress[robot]]);
        }
        for (std::size_t robot = 0; robot < 3; ++robot) {
            const std::span<const int> rest = std::span(scene.paths[robot]).subspan(state.progress[robot]);
            if (rest.size() > 1 && !taken.contains(rest[1])) {
                State after = state;
                ++after.progress[robot];
                after.ready[robot] =
                    std::max(state.ready[robot], state.free_from.at(static_cast<std::size_t>(rest[1]))) + 1;
                after.free_from.at(static_cast<std::size_t>(rest[0])) = after.ready[robot];
                next.insert(after);
            }
        }
    }
    return next;
}

// Returns the fewest missed deadlines, and with those the least value.
std::pair<std::size_t, std::int64_t> try_all(const Scene& scene, Objective objective) {
    std::set<State> states{{std::vector<std::size_t>(3), scene.releases}};
    for (const Path& path : scene.paths) {
        for (std::size_t move = 1; move < path.size(); ++move) {
            states = after_one_move(scene, states);
        }
    }
    std::pair<std::size_t, std::int64_t> best{SIZE_MAX, 0};
    for (const State& state : states) {
        std::pair<std::size_t, std::int64_t> cost;
        for (std::size_t robot = 0; robot < 3; ++robot) {
            const std::int64_t end = scene.paths[robot].size() > 1 ? state.ready[robot] : 0;
            cost.first += end > scene.deadlines[robot] ? 1U : 0U;
            cost.second = objective == Objective::makespan ? std::max(cost.second, end) : cost.second + end;
        }
        best = std::min(best, cost);
    }
    return best;
}

optimize::Request request_for(const Scene& scene, const model::Task& task, Objective objective) {
    optimize::Request request{.objective = objective, .may_reorder = true};
    std::map<std::size_t, std::vector<model::StepId>> moves;
    for (const model::StepId step : task.steps()) {
        moves[std::stoul(task.objects[task.plan.arguments[step][0]].name.substr(1))].push_back(step);
    }
    for (const auto& [robot, steps] : moves) {
        request.demands.push_back({stn::Timepoint(task.event_count()),
                                   model::start_of(steps.front()),
                                   Time::whole(scene.releases[robot]),
                                   {},
                                   partialize::Spacing::fixed});
        request.deadlines.push_back({steps.back(), Time::from_units(scene.deadlines[robot] + 0.5).value()});
    }
    return request;
}

}  // namespace

TEST_CASE("on small paths, the search finds what trying every sequence of moves finds") {
    const Objective objective = GENERATE(Objective::completion, Objective::makespan);
    int improved = 0;
    for (std::uint32_t seed = 0; seed < 60; ++seed) {
        const Scene scene = random_scene(seed);
        INFO("seed " << seed << ", objective " << static_cast<int>(objective) << "\n" << scene.text);
        const model::Task task = formats::read_task(SourceText("paths", scene.text));
        std::vector<std::string> notices;
        const auto greedy =
            std::get<partialize::Partialization>(partialize::validate_and_partialize(task, {}, notices));
        const optimize::Request request = request_for(scene, task, objective);
        const optimize::OptimizationResult result =
            optimize::optimize(task, greedy, request, {.seconds = 200, .threads = 1});
        const auto [missed, value] = try_all(scene, objective);
        REQUIRE(result.fault.empty());
        CHECK(result.best.cost.missed_deadlines == missed);
        CHECK(result.best.cost.value / Time::ticks_per_unit == value);  // The gaps are rounded off.
        improved += result.is_improved ? 1 : 0;
        CHECK(result.is_optimal == (missed == 0));
    }
    CHECK(improved > 20);
}

}  // namespace leeway::test
