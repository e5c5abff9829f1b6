#pragma once

#include <map>
#include <string>

#include "leeway/model/schedule.h"
#include "leeway/support/source_text.h"

namespace leeway::formats {

bool looks_like_task_list(const SourceText& file);
// Makes a step (do RESOURCE TASK) of each row. The tasks are the first objects, in the order of the rows. Throws
// InputError.
model::Task read_task_list(const SourceText& file);
// Returns the list with the columns `start` and `end`, for the tasks that `by_row` has.
std::string with_times(const SourceText& file, const std::map<std::size_t, model::Interval>& by_row);

}  // namespace leeway::formats
