#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "leeway/model/task_builder.h"
#include "leeway/support/source_text.h"

// What the readers share: steps that wait for other steps, and take turns at resources.
namespace leeway::formats {

using model::Time;

struct Operation {
    Time duration;
    std::vector<std::uint32_t> after;  // The operations that it waits for.
    std::vector<std::uint32_t> needs;  // The resources that it holds while it runs, numbered from 0.
};

struct FirstSchedule {
    std::vector<std::pair<Time, std::uint32_t>> starts;  // Ascending.
    std::vector<std::uint32_t> cycle;                    // If there is no schedule: each waits for the next.
};

// Gives each resource to the operation that is ready first, or is listed first. Events that depend on each other are
// 0.001 apart. Traces number steps by this order, so it must never change.
FirstSchedule schedule_greedily(const std::vector<Operation>& operations);

// Makes the step take the fact at its start, and give it back at its end.
void hold(model::Variable is_free, model::TaskBuilder::Step& step);
// Makes the step trade one fact, at its start, for another at its end.
void trade(model::Variable before, model::Variable after, model::TaskBuilder::Step& step);

// Calls `visit(line, offset)` for each line of the file, without the white space at its ends.
void for_each_line(const SourceText& file, const std::function<void(std::string_view, std::size_t)>& visit);
// Returns the name for a task's problem: the file's, without its folders and ending.
std::string problem_name_of(const SourceText& file);
// Throws InputError if the count is past `max_steps`.
void require_step_count(const SourceText& file, std::size_t count);

}  // namespace leeway::formats
