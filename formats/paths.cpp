#include "leeway/formats/paths.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <tuple>

#include "leeway/formats/operations.h"
#include "leeway/support/abridged.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::formats {
namespace {

using model::ObjectId;

std::string text_of(Cell cell) {
    return fmt::format("({},{})", cell.first, cell.second);
}

class PathLowering {
public:
    explicit PathLowering(const SourceText& file)
        : file_(file), layout_(read_layout(file)), builder_("paths", problem_name_of(file)) {}

    model::Task run() && {
        list_moves();
        order_visits();
        const FirstSchedule schedule = schedule_greedily(operations_);
        if (!schedule.cycle.empty()) {
            refuse_cycle(schedule.cycle);
        }
        add_robots();
        for (const auto& [start, move] : schedule.starts) {
            add_step(start, moves_[move]);
        }
        model::Task task = std::move(builder_).build();
        describe_moves(task);
        return task;
    }

private:
    // A robot's arrival at the cell of `visits[index]`.
    struct Arrival {
        std::uint32_t robot = 0;
        std::uint32_t index = 0;
    };

    const Path& path_of(Arrival arrival) const { return layout_.paths[arrival.robot]; }
    const Visit& visit_of(Arrival arrival) const { return path_of(arrival).visits[arrival.index]; }
    std::uint32_t move_of(Arrival arrival) const { return first_moves_[arrival.robot] + arrival.index - 1; }

    void list_moves() {
        for (std::uint32_t robot = 0; robot < layout_.paths.size(); ++robot) {
            const auto& [name, visits] = layout_.paths[robot];
            first_moves_.push_back(static_cast<std::uint32_t>(moves_.size()));
            for (std::uint32_t index = 1; index < visits.size(); ++index) {
                const Cell from = visits[index - 1].cell;
                const Cell to = visits[index].cell;
                if (std::abs(std::int64_t{from.first} - to.first) + std::abs(std::int64_t{from.second} - to.second) >
                    1) {
                    file_.fail(visits[index].offset, fmt::format("{} jumps from {} to {}, which is not next to it",
                                                                 name, text_of(from), text_of(to)));
                }
                moves_.push_back({robot, index});
                operations_.push_back({Time::whole(1)});
                if (index > 1) {
                    operations_.back().after.push_back(move_of({robot, index - 1}));
                }
            }
        }
        if (moves_.empty()) {
            throw InputError(printable(file_.name()) + ": no robot moves in these paths");
        }
    }

    // Makes each robot wait at each cell for the one before it.
    void order_visits() {
        std::vector<Arrival> arrivals = moves_;
        for (std::uint32_t robot = 0; robot < layout_.paths.size(); ++robot) {
            arrivals.push_back({robot, 0});
        }
        std::ranges::sort(arrivals, {}, [this](Arrival each) {
            return std::tuple(visit_of(each).cell, visit_of(each).time, each.robot);
        });
        is_looping_.resize(layout_.paths.size());
        std::vector<std::size_t> last_seen(layout_.paths.size(), SIZE_MAX);
        for (std::size_t at = 0, first = 0; at < arrivals.size(); ++at) {
            const Arrival arrival = arrivals[at];
            first = visit_of(arrivals[first]).cell == visit_of(arrival).cell ? first : at;
            is_looping_[arrival.robot] =
                std::exchange(last_seen[arrival.robot], first) == first || is_looping_[arrival.robot];
            if (at == first) {
                continue;
            }
            const Arrival leaving{arrivals[at - 1].robot, arrivals[at - 1].index + 1};
            const bool stays = leaving.index == path_of(leaving).visits.size();
            if (stays || visit_of(leaving).time > visit_of(arrival).time) {
                file_.fail(visit_of(arrival).offset,
                           fmt::format("{} and {} collide at {} at time {}{}", path_of(leaving).robot,
                                       path_of(arrival).robot, text_of(visit_of(arrival).cell), visit_of(arrival).time,
                                       stays ? "; a robot stays at the end of its path" : ""));
            }
            operations_[move_of(arrival)].after.push_back(move_of(leaving));
        }
    }

    [[noreturn]] void refuse_cycle(const std::vector<std::uint32_t>& cycle) const {
        constexpr std::size_t max_named = 12;
        std::vector<std::string> names;
        names.reserve(cycle.size());
        for (const std::uint32_t move : cycle) {
            names.push_back(path_of(moves_[move]).robot);
        }
        names = abridged(std::move(names), max_named);
        const Visit& visit = visit_of(moves_[cycle.front()]);
        file_.fail(
            visit.offset,
            cycle.size() == 2
                ? fmt::format("{} swap cells at time {}, at {}", listed(names), visit.time, text_of(visit.cell))
                : fmt::format("{} move in a circle at time {}, at {}. Each would wait for the next to leave, so no "
                              "order is safe",
                              listed(names), visit.time, text_of(visit.cell)));
    }

    // The page draws its map from the coordinates, and y grows upwards.
    ObjectId place_of(Cell cell) {
        const ObjectId place = builder_.object(fmt::format("c{}_{}", cell.first, cell.second), "cell");
        if (place.index() >= known_objects_) {
            known_objects_ = place.index() + 1;
            builder_.set_initial(builder_.level("x", {place}), layout_.has_rows_first ? cell.second : cell.first);
            builder_.set_initial(builder_.level("y", {place}),
                                 0.0 - (layout_.has_rows_first ? cell.first : cell.second));
            builder_.set_initial(builder_.fact("free", {place}), 1);
        }
        return place;
    }

    // A robot that comes back to a cell could drive its loops in another order, so its moves are counted.
    model::Variable progress_of(Arrival arrival) {
        return builder_.fact("moved",
                             {robots_[arrival.robot], builder_.object(fmt::format("n{}", arrival.index), "count")});
    }

    void add_robots() {
        for (std::uint32_t robot = 0; robot < layout_.paths.size(); ++robot) {
            const Path& path = layout_.paths[robot];
            const ObjectId id = robots_.emplace_back(builder_.object(path.robot, "robot"));
            const ObjectId first = place_of(path.visits.front().cell);
            builder_.set_initial(builder_.fact("free", {first}), 0);
            builder_.set_initial(builder_.fact("at", {id, first}), 1);
            builder_.add_goal(
                model::Condition::literal(builder_.fact("at", {id, place_of(path.visits.back().cell)}), true));
            if (is_looping_[robot]) {
                builder_.set_initial(progress_of({robot, 0}), 1);
                const Arrival last{robot, static_cast<std::uint32_t>(path.visits.size() - 1)};
                builder_.add_goal(model::Condition::literal(progress_of(last), true));
            }
        }
    }

    void add_step(Time start, Arrival arrival) {
        const Arrival before{arrival.robot, arrival.index - 1};
        const ObjectId robot = robots_[arrival.robot];
        const ObjectId from = place_of(visit_of(before).cell);
        const ObjectId to = place_of(visit_of(arrival).cell);
        builder_.set_initial(builder_.fact("next", {std::min(from, to), std::max(from, to)}), 1);
        model::TaskBuilder::Step step{"move", {robot, from, to}, start, Time::whole(1)};
        const model::Variable here = builder_.fact("at", {robot, from});
        trade(here, builder_.fact("at", {robot, to}), step);
        const model::Variable is_free = builder_.fact("free", {to});
        trade(is_free, builder_.fact("free", {from}), step);
        if (is_looping_[arrival.robot]) {
            const model::Variable so_far = progress_of(before);
            trade(so_far, progress_of(arrival), step);
        }
        builder_.add_step(step);
    }

    // Tells the page that the first argument is what moves.
    static void describe_moves(model::Task& task) {
        const model::SymbolId at = task.domain.predicates.find("at");
        const model::Atom before{at, {{.slot = 0}, {.slot = 1}}};
        task.domain.actions[model::ActionId(0)].facts = {{before}, {{at, {{.slot = 0}, {.slot = 2}}}}, {before}};
    }

    const SourceText& file_;
    Paths layout_;
    std::vector<Arrival> moves_;  // By robot.
    std::vector<std::uint32_t> first_moves_;
    std::vector<Operation> operations_;  // One for each move.
    std::vector<bool> is_looping_;
    model::TaskBuilder builder_;
    std::vector<ObjectId> robots_;
    std::size_t known_objects_ = 0;  // No cell from this id on has been set up.
};

}  // namespace

model::Task read_paths(const SourceText& file) {
    return PathLowering(file).run();
}

}  // namespace leeway::formats
