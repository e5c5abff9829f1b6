#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "leeway/model/reader.h"

// Files that hold a whole plan with no PDDL: robots' paths, job shops and task lists.
namespace leeway::formats {

inline constexpr std::size_t max_steps = 2'000'000;

enum class Kind : std::uint8_t { paths, job_shop, task_list };

// What to say of a text that is of no kind.
inline constexpr const char* of_no_kind =
    "this is not robots' paths, a job shop, or a task list with the columns 'task' and 'duration'";

// Tells the kind by the content. Returns nothing for any other text, such as PDDL.
std::optional<Kind> kind_of(const SourceText& file);

// Returns the file's steps, each as early as the file's order allows. If `steps` is set, the task has those instead,
// which must be named as the file's are. Throws InputError.
model::Task read_task(const SourceText& file, const model::PlanSource& steps = {});

bool is_task_list(const model::Task& task);
// Returns the list that the task was read from, with a start and an end for each step that has them.
std::string write_task_list(const model::Task& task,
                            const std::function<std::optional<model::Interval>(model::StepId)>& interval_of);

}  // namespace leeway::formats
