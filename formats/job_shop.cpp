#include "leeway/formats/job_shop.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>
#include <span>

#include "leeway/formats/formats.h"
#include "leeway/formats/operations.h"
#include "leeway/support/text.h"

namespace leeway::formats {
namespace {

struct Word {
    std::string_view text;
    std::size_t offset = 0;
};

using Line = std::vector<Word>;

// The offsets of the titles of the two tables in Taillard's layout.
struct Tables {
    std::size_t times = 0;
    std::size_t machines = 0;
};

std::optional<Tables> find_tables(const SourceText& file) {
    std::optional<std::size_t> times;
    std::optional<Tables> tables;
    for_each_line(file, [&](std::string_view line, std::size_t offset) {
        const std::string title = lower_case(trimmed(line.substr(0, line.find_last_not_of(':') + 1)));
        if (!times && title == "times") {
            times = offset;
        } else if (times && !tables && title == "machines") {
            tables = Tables{*times, offset};
        }
    });
    return tables;
}

// Returns the lines that begin with a number. All others are titles and comments. In Taillard's layout, seeds and
// bounds follow the sizes on their line.
std::vector<Line> list_numeric_lines(const SourceText& file, bool has_tables) {
    std::vector<Line> lines;
    for_each_line(file, [&](std::string_view whole, std::size_t offset) {
        constexpr std::string_view separators = " \t,;";
        const std::string_view text = whole.substr(0, whole.find('#'));
        Line line;
        for (std::size_t at = text.find_first_not_of(separators); at < text.size();) {
            const std::size_t end = std::min(text.find_first_of(separators, at), text.size());
            line.push_back({text.substr(at, end - at), offset + at});
            at = text.find_first_not_of(separators, end);
        }
        // Before the sizes, a title such as "10 x 10 instance" is no line of numbers either.
        if (!line.empty() && parse_number(line[0].text) &&
            (!lines.empty() || ((has_tables ? line.size() >= 2 : line.size() == 2) && parse_number(line[1].text)))) {
            lines.push_back(std::move(line));
        }
    });
    return lines;
}

std::size_t count_in(const SourceText& file, Word word, std::size_t least, std::size_t most, std::string_view what) {
    const std::optional<std::size_t> count = parse_as<std::size_t>(word.text);
    if (!count || *count < least || *count > most) {
        file.fail(word.offset, fmt::format("expected {} from {} to {}", what, least, most));
    }
    return *count;
}

// Returns a line for each job. If every job has one operation for each machine, the lines may be wrapped anywhere.
std::vector<Line> split_into_jobs(const SourceText& file, std::vector<Line> lines, std::size_t jobs,
                                  std::size_t machines) {
    const Word sizes = lines.front().front();
    lines.erase(lines.begin());
    if (lines.size() == jobs) {
        return lines;
    }
    Line all;
    std::ranges::for_each(lines, [&](const Line& line) { all.insert(all.end(), line.begin(), line.end()); });
    if (all.size() != 2 * jobs * machines) {
        const bool has_more = lines.size() > jobs;
        file.fail(has_more ? lines[jobs].front().offset : sizes.offset,
                  has_more ? fmt::format("the {} have ended before this line; a file holds one job shop",
                                         counted(jobs, "job"))
                           : fmt::format("there are lines for only {} of these {} jobs", lines.size(), jobs));
    }
    lines.clear();
    for (auto first = all.begin(); first != all.end(); first += static_cast<std::ptrdiff_t>(2 * machines)) {
        lines.emplace_back(first, first + static_cast<std::ptrdiff_t>(2 * machines));
    }
    return lines;
}

// Returns a line for each job, with each machine of Taillard's second table before its duration from the first.
std::vector<Line> join_tables(const SourceText& file, std::span<const Line> rows, Tables tables, std::size_t jobs,
                              std::size_t machines) {
    Line durations;
    Line places;
    for (const Line& row : rows) {
        if (places.size() == jobs * machines) {
            file.fail(row.front().offset, "the tables have ended before this line; a file holds one job shop");
        }
        Line& table = row.front().offset < tables.machines ? durations : places;
        table.insert(table.end(), row.begin(), row.end());
    }
    for (const auto& [title, count] : {std::pair(tables.times, durations.size()), {tables.machines, places.size()}}) {
        if (count != jobs * machines) {
            file.fail(title, fmt::format("this table has {}, but needs {} for {} on {}", counted(count, "number"),
                                         jobs * machines, counted(jobs, "job"), counted(machines, "machine")));
        }
    }
    std::vector<Line> lines(jobs);
    for (std::size_t at = 0; at < places.size(); ++at) {
        lines[at / machines].push_back(places[at]);
        lines[at / machines].push_back(durations[at]);
    }
    return lines;
}

}  // namespace

bool looks_like_job_shop(const SourceText& file) {
    const bool has_tables = find_tables(file).has_value();
    const std::vector<Line> lines = list_numeric_lines(file, has_tables);
    return lines.size() > 1 && (has_tables || (lines[1].size() > 1 && parse_number(lines[1][1].text)));
}

model::Task read_job_shop(const SourceText& file) {
    const std::optional<Tables> tables = find_tables(file);
    std::vector<Line> lines = list_numeric_lines(file, tables.has_value());
    if (tables && lines[0][0].offset > tables->times) {
        file.fail(tables->times, "the numbers of jobs and machines must come before this table");
    }
    const std::size_t job_count = count_in(file, lines[0][0], 1, max_steps, "a number of jobs");
    const std::size_t machine_count = count_in(file, lines[0][1], 1, max_steps, "a number of machines");
    lines = tables ? join_tables(file, std::span(lines).subspan(1), *tables, job_count, machine_count)
                   : split_into_jobs(file, std::move(lines), job_count, machine_count);

    model::TaskBuilder builder("job-shop", problem_name_of(file));
    std::vector<Operation> operations;
    std::vector<model::TaskBuilder::Step> steps;
    std::size_t skipped = 0;
    for (std::size_t job = 0; job < lines.size(); ++job) {
        const Line& line = lines[job];
        if (line.size() % 2 != 0) {
            file.fail(line.back().offset, "a job is pairs of a machine and a duration, and this number has no partner");
        }
        const model::ObjectId id = builder.object(fmt::format("j{}", job), "job");
        std::optional<model::Variable> last_done;
        for (std::size_t at = 0; at < line.size(); at += 2) {
            // Some files number their machines from 1.
            const std::size_t number = count_in(file, line[at], 0, machine_count, "a machine");
            const std::optional<Time> duration = Time::parse(line[at + 1].text);
            if (!duration || *duration < Time()) {
                file.fail(line[at + 1].offset, "expected a duration, of 0 or more");
            }
            if (*duration == Time()) {
                ++skipped;
                continue;
            }
            const model::ObjectId machine = builder.object(fmt::format("m{}", number), "machine");
            const model::ObjectId stage = builder.object(fmt::format("o{}", at / 2), "operation");
            Operation& operation =
                operations.emplace_back(Operation{*duration, {}, {static_cast<std::uint32_t>(number)}});
            auto& step = steps.emplace_back(model::TaskBuilder::Step{"process", {machine, id, stage}, {}, *duration});
            builder.set_initial(builder.fact("free", {machine}), 1);
            hold(builder.fact("free", {machine}), step);
            if (last_done) {
                operation.after.push_back(static_cast<std::uint32_t>(operations.size() - 2));
                step.at_start.push_back(model::Condition::literal(*last_done, true));
            }
            step.end_effects.push_back({model::Change::add, last_done.emplace(builder.fact("done", {id, stage}))});
            require_step_count(file, steps.size());
        }
        if (last_done) {
            builder.add_goal(model::Condition::literal(*last_done, true));
        }
    }
    for (const auto& [start, at] : schedule_greedily(operations).starts) {
        steps[at].start = start;
        builder.add_step(steps[at]);
    }
    model::Task task = std::move(builder).build();
    task.domain.completed_type = task.domain.types.find("job");
    if (skipped > 0) {
        task.notices.push_back(
            fmt::format("{}: left out {} of duration 0", file.name(), counted(skipped, "operation")));
    }
    return task;
}

}  // namespace leeway::formats
