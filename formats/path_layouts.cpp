#include "leeway/formats/path_layouts.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>
#include <set>

#include "leeway/formats/operations.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::formats {
namespace {

enum class Layout : std::uint8_t { by_robot, by_time, league };

// Takes tokens from the front of a line, and skips the spaces after each.
class LineScanner {
public:
    LineScanner(std::string_view line, std::size_t offset) : rest_(line), end_(offset + line.size()) {}

    bool is_done() const { return rest_.empty(); }
    std::size_t offset() const { return end_ - rest_.size(); }

    // `token` is in lower case, and the line may have it in any.
    bool take(std::string_view token) {
        const bool is_there = lower_case(rest_.substr(0, token.size())) == token;
        skip(is_there ? token.size() : 0);
        return is_there;
    }

    std::optional<std::int32_t> take_number() {
        std::int32_t number = 0;
        const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), number);
        if (error != std::errc()) {
            return std::nullopt;
        }
        skip(static_cast<std::size_t>(end - rest_.data()));
        return number;
    }

    std::optional<Cell> take_cell() {
        const std::optional<std::int32_t> first = take("(") ? take_number() : std::nullopt;
        const std::optional<std::int32_t> second = first && take(",") ? take_number() : std::nullopt;
        return second && (!take(",") || take_heading()) && take(")") ? std::optional(Cell{*first, *second})
                                                                     : std::nullopt;
    }

    // Takes "Agent 7:" or "7:", and returns the number.
    std::optional<std::int32_t> take_label(bool is_of_robot) {
        const std::optional<std::int32_t> number = !is_of_robot || take("agent") ? take_number() : std::nullopt;
        return number && *number >= 0 && take(":") ? number : std::nullopt;
    }

private:
    // Takes a word such as X_PLUS. A third number is no heading, since it may be a height or a time.
    bool take_heading() {
        const std::size_t length = std::min(rest_.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ_"), rest_.size());
        skip(length);
        return length > 0;
    }

    void skip(std::size_t count) { rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t", count), rest_.size())); }

    std::string_view rest_;
    std::size_t end_;
};

std::optional<Layout> layout_of(const SourceText& file) {
    if (trimmed(file.text()).starts_with('{')) {
        return file.text().find("\"actionModel\"") != std::string::npos ||
                       file.text().find("\"actualPaths\"") != std::string::npos
                   ? std::optional(Layout::league)
                   : std::nullopt;
    }
    std::optional<Layout> layout;
    for_each_line(file, [&](std::string_view line, std::size_t offset) {
        LineScanner of_time(line, offset);
        if (!layout && LineScanner(line, offset).take_label(true)) {
            layout = Layout::by_robot;
        } else if (!layout && (line.starts_with("solved=") || (of_time.take_label(false) && of_time.take_cell()))) {
            layout = Layout::by_time;
        }
    });
    return layout;
}

// Collects the visits, and leaves out the waits.
class PathList {
public:
    explicit PathList(const SourceText& file) : file_(file) {}

    void visit(std::size_t robot, const Visit& visit) {
        if (std::vector<Visit>& visits = paths[robot].visits; visits.empty() || visits.back().cell != visit.cell) {
            require_step_count(file_, move_count_ += visits.empty() ? 0U : 1U);
            visits.push_back(visit);
        }
    }

    Visit take_visit(LineScanner& scanner, std::int64_t time) const {
        const std::size_t offset = scanner.offset();
        const std::optional<Cell> cell = scanner.take_cell();
        if (!cell) {
            file_.fail(offset, "expected a cell as two numbers, such as (5,30)");
        }
        return {*cell, time, offset};
    }

    std::vector<Path> paths;

private:
    const SourceText& file_;
    std::size_t move_count_ = 0;
};

// A solver's other output may stand between the lines. But a line with a path in it is never passed over.
std::vector<Path> read_by_robot(const SourceText& file) {
    PathList list(file);
    std::set<std::int32_t> numbers;
    for_each_line(file, [&](std::string_view line, std::size_t offset) {
        LineScanner scanner(line, offset);
        const std::optional<std::int32_t> number = scanner.take_label(true);
        if (!number) {
            if (line.find(")->") != std::string_view::npos && !line.starts_with('#') && !line.starts_with("//")) {
                file.fail(offset, "a path begins with its robot, as in 'Agent 0:', and stands on one line");
            }
            return;
        }
        if (!numbers.insert(*number).second) {
            file.fail(offset, fmt::format("the robot a{} has a path already", *number));
        }
        list.paths.push_back({fmt::format("a{}", *number)});
        std::int64_t time = 0;
        do {
            list.visit(list.paths.size() - 1, list.take_visit(scanner, time++));
            scanner.take("->");
        } while (!scanner.is_done());
    });
    return std::move(list.paths);
}

std::vector<Path> read_by_time(const SourceText& file) {
    PathList list(file);
    std::int32_t expected = 0;
    for_each_line(file, [&](std::string_view line, std::size_t offset) {
        if (line == "solved=0") {
            file.fail(offset, "the solver has found no solution");
        }
        LineScanner scanner(line, offset);
        const std::optional<std::int32_t> time = scanner.take_label(false);
        if (!time) {
            return;
        }
        if (*time != expected++) {
            file.fail(offset, fmt::format("expected the time step {}", expected - 1));
        }
        std::size_t robot = 0;
        for (; !scanner.is_done() && (*time == 0 || robot < list.paths.size()); ++robot, scanner.take(",")) {
            if (*time == 0) {
                list.paths.push_back({fmt::format("a{}", robot)});
            }
            list.visit(robot, list.take_visit(scanner, *time));
        }
        if (!scanner.is_done() || robot < list.paths.size()) {
            file.fail(scanner.offset(),
                      fmt::format("each time step needs a cell for each of {}", counted(list.paths.size(), "robot")));
        }
    });
    if (expected == 0) {
        file.fail(0, "there are statistics here, but no time steps; LaCAM leaves them out with --log_short");
    }
    return std::move(list.paths);
}

// Follows one robot's actions in the League of Robot Runners' output. A text is "F,R,W", or has counts of ticks in
// segments that each begin with the robot's state: "[(0,5,30,0,0):(F 10,W 3)]". In the action model "MAPF" a robot has
// no heading, and its actions are directions.
class LeagueRobot {
public:
    LeagueRobot(const JsonValue& start, std::int64_t ticks_per_action, bool has_heading)
        : ticks_per_action_(ticks_per_action), has_heading_(has_heading) {
        constexpr std::string_view compass = "ESWN";
        const std::vector<JsonValue> parts = start.items();
        // The start kit writes south as "S", "W".
        const bool is_south = parts.size() == 4 && parts[2].as_string() == "S" && parts[3].as_string() == "W";
        if ((parts.size() != 3 && !is_south) ||
            (has_heading &&
             (parts[2].as_string().size() != 1 || compass.find(parts[2].as_string()) >= compass.size()))) {
            start.fail("expected a row, a column and a heading, such as [5, 30, \"E\"]");
        }
        const auto coordinate = [](const JsonValue& value) {
            if (value.as_integer() < 0 || value.as_integer() > 1'000'000'000) {
                value.fail("this is no row or column of a map");
            }
            return static_cast<std::int32_t>(value.as_integer());
        };
        cell_ = start_ = {coordinate(parts[0]), coordinate(parts[1])};
        heading_ = has_heading ? compass.find(parts[2].as_string()) : 0;
    }

    void follow(const JsonValue& path, std::size_t robot, PathList& list) {
        list.visit(robot, {cell_, 0, path.offset()});
        for (LineScanner scanner(trimmed(path.as_string()), 0); !scanner.is_done();) {
            if (scanner.take("[(")) {
                check_state(path, scanner);
            } else if (!scanner.take(",") && !scanner.take(")]")) {
                const char action = take_action(path, scanner);
                act(action, std::max(scanner.take_number().value_or(1), 0),
                    [&] { list.visit(robot, {cell_, time_, path.offset()}); });
            }
        }
    }

private:
    // Returns the action's letter. A direction sets the heading, and counts as 'f'. U is towards row 0.
    char take_action(const JsonValue& path, LineScanner& scanner) {
        constexpr std::string_view directions = "rdlu";
        for (const char action : std::string_view(has_heading_ ? "frcwt" : "ruldwt")) {
            if (!scanner.take({&action, 1})) {
                continue;
            }
            if (has_heading_ || directions.find(action) == std::string_view::npos) {
                return action;
            }
            heading_ = directions.find(action);
            return 'f';
        }
        path.fail(fmt::format("expected {}, W or T at character {} of this path",
                              has_heading_ ? "F, R, C" : "U, D, L, R", scanner.offset() + 1));
    }

    // The start kit repeats the robot's first state in every segment, though its manual promises the present one.
    void check_state(const JsonValue& path, LineScanner& scanner) const {
        std::vector<std::int32_t> state;
        for (std::optional<std::int32_t> number; (number = scanner.take_number()); scanner.take(",")) {
            state.push_back(*number);
        }
        if (state.size() < 3 || !scanner.take("):(") ||
            (Cell{state[1], state[2]} != cell_ && Cell{state[1], state[2]} != start_)) {
            path.fail(
                fmt::format("the segment at tick {} of this path does not begin where its actions have led, at ({},{})",
                            time_, cell_.first, cell_.second));
        }
    }

    template <class OnArrival>
    void act(char action, std::int64_t ticks, const OnArrival& on_arrival) {
        constexpr std::array<Cell, 4> ahead{{{0, 1}, {1, 0}, {0, -1}, {-1, 0}}};
        for (; action != 'w' && action != 't' && progress_ + ticks >= ticks_per_action_; progress_ = 0) {
            if (action != 'f') {
                const auto turns = static_cast<std::size_t>((progress_ + ticks) / ticks_per_action_);
                heading_ = (heading_ + (turns * (action == 'r' ? 1 : 3))) % ahead.size();
                break;
            }
            ticks -= ticks_per_action_ - progress_;
            time_ += ticks_per_action_ - progress_;
            cell_ = {cell_.first + ahead.at(heading_).first, cell_.second + ahead.at(heading_).second};
            on_arrival();
        }
        time_ += ticks;
        progress_ = (progress_ + (action != 'w' && action != 't' ? ticks : 0)) % ticks_per_action_;
    }

    std::int64_t ticks_per_action_;
    bool has_heading_;
    Cell start_;
    Cell cell_;
    std::size_t heading_ = 0;
    std::int64_t time_ = 0;
    std::int64_t progress_ = 0;  // The ticks of the action under way.
};

std::vector<Path> read_league(const SourceText& file) {
    const JsonDocument document(file);
    const JsonValue root = document.root();
    const std::vector<JsonValue> paths = root.member("actualPaths").items();
    const std::vector<JsonValue> starts = root.member("start").items();
    if (starts.size() < paths.size()) {  // PlanViz's converter lists a whole scenario's starts, used or not.
        root.member("start").fail(fmt::format("there are {} starts for {} paths", starts.size(), paths.size()));
    }
    const std::optional<JsonValue> counter = root.optional_member("agentMaxCounter");
    if (counter && (counter->as_integer() < 1 || counter->as_integer() > 1'000'000)) {
        counter->fail("expected a number of ticks from 1 to 1000000");
    }
    const std::optional<JsonValue> model = root.optional_member("actionModel");
    const bool has_headings = !model || model->as_string() != "MAPF";
    PathList list(file);
    for (std::size_t robot = 0; robot < paths.size(); ++robot) {
        list.paths.push_back({fmt::format("a{}", robot)});
        const bool has_ticks = counter && trimmed(paths[robot].as_string()).starts_with('[');
        LeagueRobot(starts[robot], has_ticks ? counter->as_integer() : 1, has_headings)
            .follow(paths[robot], robot, list);
    }
    return std::move(list.paths);
}

}  // namespace

bool looks_like_paths(const SourceText& file) {
    return layout_of(file).has_value();
}

Paths read_layout(const SourceText& file) {
    const Layout layout = layout_of(file).value();
    if (layout == Layout::league) {
        return {read_league(file)};
    }
    return layout == Layout::by_robot ? Paths{read_by_robot(file)} : Paths{read_by_time(file), false};
}

}  // namespace leeway::formats
